"""The figures of the power stage."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from pandas import DataFrame, Series

from vbd.figures import style
from vbd.figures.render import Source
from vbd.support.wording import model_label, point_label


def power(source: Source, table: str, unit: str) -> Figure:
    return _curves(source.table(table), unit)


def _truth(row: Series) -> str:
    if row.model == "vbd" and "phi_star" in row:
        return point_label({"N": row.N, "phi_star": round(row.phi_star, 3)})
    return f"If {style.literal(model_label(row.model), 30)} is true"


def _curves(table: DataFrame, unit: str) -> Figure:
    groups, handles = list(table.groupby("group"))[:12], {}
    columns = min(len(groups), 3) or 1
    lines = -(-len(groups) // columns)
    figure = style.new_figure(2.5 * lines + 0.8, 4.6 if columns == 1 else style.WIDTH)
    for index, (group, rows) in enumerate(groups):
        ax = figure.add_subplot(lines, columns, index + 1)
        for rival, part in rows.groupby("rival"):
            (line,) = ax.plot(part[unit], part.power, marker="o", **style.line(rival))
            handles[style.literal(model_label(rival), 30)] = line
        ax.axhline(0.8, color="#999999", linewidth=0.6)
        title = _truth(rows.iloc[0])
        ax.set_title(f"{style.literal(group, 30)}\n{title}" if len(groups) > 1 else title)
        ax.set(xlabel=unit.title(), ylabel="Power", xscale="log", ylim=(-0.03, 1.03))
        if rows[unit].nunique() <= 5:
            ax.set_xticks(rows[unit].unique())
        ax.xaxis.set_major_formatter("{x:,g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=3, title="To tell it from"
    )
    return figure
