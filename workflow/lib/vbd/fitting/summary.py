"""One group's fits side by side: their ranking, their verdict, and the lines for the terminal."""

from collections.abc import Sequence

from vbd.fitting.design import Design
from vbd.fitting.verdicts import Conclusion, Lookup, Part, Row, label, ranked

_MOST_LINES = 5  # of a ranking on the terminal


def compared(design: Design, rows: Sequence[Row], lookup: Lookup) -> tuple[list[Part], Conclusion]:
    """The rows by AIC, completed with what depends on the others."""
    ordered = ranked(rows)
    found = design.conclude(ordered, lookup)
    shared = {"verdict": found.verdict, **found.columns}
    return [row | shared | found.by_model.get(row["model"], {}) for row in ordered], found


def in_lines(group: str, rows: Sequence[Row], found: Conclusion) -> list[str]:
    """The verdict first, and then the best few models."""

    def cell(row: Row, column: str, width: int) -> str:
        return f"{'-':>{width}}" if row[column] is None else f"{row[column]:{width}.3f}"

    shown = rows if len(rows) <= _MOST_LINES else rows[: _MOST_LINES - 1]
    width = max(map(len, ["model", *map(label, shown)]))
    lines = ["", f"{group}: {found.heading}", found.verdict, *found.after, ""]
    lines.append(f"{'model':<{width}}  log_likelihood          aic  delta_aic  p_value")
    widths = {"log_likelihood": 14, "aic": 12, "delta_aic": 10, "p_value": 8}
    for row in shown:
        lines.append(f"{label(row):<{width}}  " + " ".join(cell(row, *w) for w in widths.items()))
    if left := len(rows) - len(shown):
        lines.append(f"and {left} more in the report")
    return [*lines, ""]
