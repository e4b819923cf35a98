"""The two drawings: the niche, and the chain of states."""

from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle

_CELL = "#0072B2"
_NICHE = ["SS.S.", ".SSS.", "S..SS", ".SS.S"]


def _place(ax: Axes, x: float, y: float, occupied: bool) -> None:
    ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc="#F5F5F5", ec="#999999", lw=0.6))
    if occupied:
        ax.add_patch(Circle((x, y), 0.36, color=_CELL))
    else:
        ax.add_patch(Circle((x, y), 0.36, fill=False, ec="#777777", ls="--", lw=0.7))


def _arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float], bend: float = 0) -> None:
    ax.add_patch(
        FancyArrowPatch(
            start, end, arrowstyle="-|>", mutation_scale=8, color="black", lw=0.9,
            connectionstyle=f"arc3,rad={bend}",
        )
    )  # fmt: skip


def niche(ax: Axes) -> None:
    for row, places in enumerate(_NICHE):
        for column, place in enumerate(places):
            _place(ax, column + 0.5, -row, place == "S")
    ax.text(2.5, 0.8, "N places: stem cells S, empty E", ha="center", fontsize=7.5)
    reactions = [(-4.6, "SE", "SS", "k₁", "Division"), (-6.5, "S", "E", "k₂", "Loss")]
    for y, before, after, rate, name in reactions:
        for i, place in enumerate(reversed(before)):
            _place(ax, 1.2 - i, y, place == "S")
        for i, place in enumerate(after):
            _place(ax, 3.8 + i, y, place == "S")
        _arrow(ax, (1.8, y), (3.2, y))
        ax.text(2.5, y + 0.2, rate, ha="center")
        ax.text(2.5, y - 0.55, name, ha="center", fontsize=6.5)
    ax.set(xlim=(-0.6, 5.6), ylim=(-7.3, 1.4), aspect="equal")
    ax.set_axis_off()


def chain(ax: Axes) -> None:
    states = ["0", "1", "2", "…", "N"]
    for x, state in enumerate(states):
        if state != "…":
            ax.add_patch(
                Circle((x, 0), 0.25, fc="#D9D9D9" if x == 0 else "#CFE8F3", ec="black", lw=0.7)
            )
        ax.text(x, 0, state, ha="center", va="center")
    for x, (birth, death) in enumerate([("", "1"), ("1", "2"), ("2", "3"), ("N−1", "N")]):
        _arrow(ax, (x + 0.85, -0.2), (x + 0.15, -0.2), -0.5)
        ax.text(x + 0.5, -0.65, f"δ({death})", ha="center", fontsize=7.5)
        if birth:
            _arrow(ax, (x + 0.15, 0.2), (x + 0.85, 0.2), -0.5)
            ax.text(x + 0.5, 0.5, f"β({birth})", ha="center", fontsize=7.5)
    rates = "β(n) = n (N − n) / (N (1 − φ*)),   δ(n) = n"
    ax.text(2, -1.45, rates, ha="center")
    ax.set(xlim=(-0.4, 4.4), ylim=(-1.9, 1.1), aspect="equal")
    ax.set_axis_off()
