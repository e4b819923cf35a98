"""The figure of the power stage."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from vbd.figures import style
from vbd.figures.render import Source
from vbd.support.wording import MODEL_LABELS, point_label


def power(source: Source) -> Figure:
    groups = list(source.table("power").groupby("group"))[:12]
    columns = min(len(groups), 3)
    lines = -(-len(groups) // columns)
    figure = style.new_figure(2.5 * lines + 0.8, 4.6 if columns == 1 else style.WIDTH)
    for index, (group, rows) in enumerate(groups):
        ax = figure.add_subplot(lines, columns, index + 1)
        for rival, part in rows.groupby("rival"):
            ax.plot(
                part.niches, part.power, marker="o", label=MODEL_LABELS[rival], **style.line(rival)
            )
        ax.axhline(0.8, color="#999999", linewidth=0.6)
        truth = point_label({"N": rows.N.iloc[0], "phi_star": round(rows.phi_star.iloc[0], 3)})
        ax.set_title(f"{style.literal(group, 30)}\n{truth}" if len(groups) > 1 else truth)
        ax.set(xlabel="Niches counted", ylabel="Power", xscale="log", ylim=(-0.03, 1.03))
        ax.xaxis.set_major_formatter("{x:,g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, title="To tell vBD from")
    return figure
