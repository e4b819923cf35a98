"""Where the workflow's files are, in an install or a checkout, and where caches go."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[2]
SNAKEFILE = ROOT / "Snakefile"
CONFIGS = ROOT / "config"
DEFAULT_CONFIG = CONFIGS / "config.yaml"
PROFILES = ROOT / "workflow" / "profiles"
REPORT = ROOT / "workflow" / "report"
JOB_SCRIPT = ROOT / "scripts" / "job.py"

TEMPORARY = ".partial"  # ends the name of a file that is still being written
MAKER = "vbd-sweep fingerprint"  # precedes the fingerprint in a figure or a page


def shown_path(file: str | Path) -> str:
    """From the working folder if it is inside, so that a project can move as a whole."""
    path, here = Path(file).resolve(), Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


@cache
def cache_root() -> Path | None:
    """The first writable place for what all runs share. It is never inside the install."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [
        os.environ.get("NUMBA_CACHE_DIR"),
        os.path.join(home, "vbd-sweep"),
        ".snakemake/vbd-cache" if os.path.isdir(".snakemake") else None,  # a read-only home
        os.path.join(tempfile.gettempdir(), f"vbd-sweep-{os.getuid()}"),
    ]
    for root in filter(None, roots):
        with suppress(OSError):
            Path(root).mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made will not do.
            if root == roots[0] or Path(root).stat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=root).close()
                return Path(root).absolute()
    return None
