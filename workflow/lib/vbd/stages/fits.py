"""What the stages that fit data share: groups dealt out to jobs and figures, and a ranking."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from vbd.support.wording import model_label

if TYPE_CHECKING:
    from pyarrow import Table

T = TypeVar("T")

_MOST_JOBS = 16  # of one stage; each has a process to start


def dealt(groups: Mapping[str, T], most_jobs: int = _MOST_JOBS) -> list[dict[str, T]]:
    """Runs of groups in order, one for each job."""
    return pages(groups, -(-len(groups) // most_jobs))


def pages(groups: Mapping[str, T], size: int) -> list[dict[str, T]]:
    items = list(groups.items())
    return [dict(items[start : start + size]) for start in range(0, len(items), size)]


def page_name(name: str, index: int) -> str:
    return f"{name}_{index + 1}" if index else name


def ranking(heading: str, rows: Sequence[Mapping[str, Any]], verdict: str) -> list[str]:
    """A group's models by AIC and its verdict, for the terminal."""
    rows = sorted(rows, key=lambda row: row["aic"])
    labels = [model_label(row["model"]) for row in rows]
    width = max(map(len, ["model", *labels]))
    lines = ["", heading, f"{'model':<{width}}  log_likelihood          aic  delta_aic  p_value"]
    for label, row in zip(labels, rows, strict=True):
        p = (
            "-"
            if row["p_value"] is None or row["p_value"] != row["p_value"]
            else f"{row['p_value']:.3f}"
        )
        numbers = f"{row['log_likelihood']:14.3f} {row['aic']:12.3f} {row['delta_aic']:10.3f}"
        lines.append(f"{label:<{width}}  {numbers} {p:>8}")
    return [*lines, "", verdict, ""]


def gathered(table: str, inputs: Mapping[str, str], key: Sequence[str]) -> "Table":
    """One table of all the pieces, sorted."""
    import pyarrow as pa  # planning need not wait for it

    from vbd.sweeps.joining import parts_of
    from vbd.tables.io import open_table

    parts = [open_table(path).read(use_threads=False) for path in parts_of(table, inputs)]
    return pa.concat_tables(parts).sort_by([(name, "ascending") for name in key])
