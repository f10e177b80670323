"""Value against entropy."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.plots import style

if TYPE_CHECKING:  # It loads JAX, which a schedule's pictures do without.
    from ihrrp_jax.model.strategy import StrategyScore


def plot_price(
    problem: Problem,
    entropies: Sequence[float],
    values: Sequence[float],
    start: "StrategyScore",
    memoryless: "StrategyScore | None",
    ax: Axes | None,
) -> Axes:
    """The curve of `price_of_surprise`. Each point shows its share of a start that pays."""
    ax, is_cycle = style.axes_or_new(ax, (7, 4.2)), start.entropy == 0
    ax.plot(entropies, values, "o-", color=style.COLOURS[0], label="Best strategy found")
    if is_cycle:
        ax.plot([0, entropies[0]], [start.value, values[0]], color=style.COLOURS[0])
    marks = [(start, "s", style.INK, "Cycle" if is_cycle else "Start")]
    if memoryless:
        marks.append((memoryless, "D", style.COLOURS[1], "Memoryless strategy"))
    points = list(zip(entropies, values, strict=True))
    for scored, marker, colour, label in marks:
        ax.plot(scored.entropy, scored.value, marker, color=colour, label=label)
    points += [(memoryless.entropy, memoryless.value)] if memoryless else []
    for point in points if start.value > 0 else ():
        share = f"{point[1] / start.value:,.1%}".replace("-", "−")
        ax.annotate(share, point, (4, 6), textcoords="offset points", fontsize=style.SMALL_TEXT)
    style.tidy(ax)
    ax.xaxis.get_major_locator().set_params(integer=False)  # type: ignore[call-arg]
    ax.margins(0.08)
    unit, font = style.literal(problem.unit or "time unit")
    ax.set_xlabel("Entropy (bits a move)", fontsize=style.SMALL_TEXT + 1)
    ax.set_ylabel(f"Value per {unit}", fontsize=style.SMALL_TEXT + 1, **font)
    style.set_title(ax, "The price of surprise")
    ax.legend(frameon=False, fontsize=style.SMALL_TEXT)
    return ax
