"""Where the workflow's files are: inside the package when installed, else in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[2]
SNAKEFILE = ROOT / "Snakefile"
CONFIGS = ROOT / "config"
DEFAULT_CONFIG = CONFIGS / "config.yaml"
PROFILES = ROOT / "workflow" / "profiles"
REPORT = ROOT / "workflow" / "report"
JOB_SCRIPT = ROOT / "scripts" / "job.py"

TEMPORARY = ".partial"  # ends the name of a file that is still being written
MAKER = "vbd-sweep fingerprint"  # precedes the fingerprint in a figure or a page
