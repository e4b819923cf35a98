"""The figure of the clones stage."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vbd.figures import style
from vbd.figures.render import Source
from vbd.stages.transients.figures import TIME, key_of, rows_at, title_of


def clones(source: Source, keys: list[dict[str, float]], index: int, name: str) -> Figure:
    key = key_of(source.table("clones"), keys, index)
    rows = rows_at(source.table("clones"), key)
    figure = style.new_figure(3.2)
    figure.suptitle(f"The clone of one labelled cell; {title_of(key)}")
    sizes, scaled, growth = axes = figure.subplots(1, 3)
    style.letter(list(axes))
    times = rows.time.unique()
    colours = dict(zip(times, style.sequence(len(times)), strict=True))
    dashes = {"model": "-", "critical": "--"}
    for (process, time), part in rows.groupby(["process", "time"]):
        look: dict[str, Any] = {"color": colours[time], "ls": dashes[process], "lw": 1.1}
        sizes.plot(part["size"][1:], part.probability[1:], **look)
        scaled.plot(part.scaled_size, part["tail"], **look)
    for process, part in rows.drop_duplicates(["process", "time"]).groupby("process"):
        growth.plot(part.time, part.mean_size, color="black", ls=dashes[process], marker="o")
    reach = rows["size"][(rows.probability > 1e-5) & (rows.process == "model")].max()
    sizes.set(xlabel="Clone size", ylabel="Probability", yscale="log", ylim=(1e-5, 1))
    sizes.set_xlim(0, 1.3 * reach + 1)
    scaled.set(xlabel="Size / mean size", ylabel="Share that are larger")
    scaled.set(yscale="log", xlim=(0, 6), ylim=(1e-3, 1.2))
    growth.set(xlabel=TIME, ylabel="Mean size of surviving clones")
    handles = [
        Line2D([], [], color=colours[t], label=f"τ = {t:g}") for t in times[:: -(-len(times) // 6)]
    ]
    handles += [
        Line2D([], [], color="black", ls=dashes[process], label=label)
        for process, label in (("model", name), ("critical", "Critical process"))
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6))
    return figure
