import os
import sys

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# The tests run side by side, and SciPy's threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or each of the hundreds of processes that they start would compile the library's source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
