"""Where a patrol is weak: on the map, and by the time that a break-in takes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.text import percent
from ihrrp_jax.plots import style
from ihrrp_jax.plots.map import draw_shares, framed
from ihrrp_jax.plots.positions import positions

if TYPE_CHECKING:  # They load JAX, which a schedule's pictures do without.
    from ihrrp_jax.model.intruder import Sees
    from ihrrp_jax.model.strategy import Strategy


def plot_catches(
    problem: Problem,
    strategy: "Strategy | Cycle",
    attack_time: Any,
    *,
    sees: "Sees" = "state",
    loss: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each target's least chance of a catch on the map, over the moves. Returns the axes.

    It marks where an intruder would break in, and where the patrol then is.
    """
    from ihrrp_jax.evaluation.catches import protecting_part, weak_spot
    from ihrrp_jax.evaluation.long_run import move_shares

    weak = weak_spot(problem, strategy, attack_time, sees=sees, loss=loss)
    followed = protecting_part(problem, strategy, weak)
    ax, (points, is_real) = style.axes_or_new(ax, (7.5, 7)), positions(problem)
    draw_shares(ax, points, move_shares(problem, followed), style.GREY, has_legend=False)
    chances = np.array(weak.chances, float)
    is_target, size = ~np.isnan(chances), float(np.clip(6_000 / len(points), 12, 110))
    look: dict[str, Any] = {"edgecolors": style.INK, "linewidths": 0.6, "zorder": 3}
    x, y = points.T
    dots = ax.scatter(x[is_target], y[is_target], size, chances[is_target], vmin=0, vmax=1, **look)
    if not is_target.all():
        ax.scatter(x[~is_target], y[~is_target], size / 3, "white", label="no target", **look)
    ring: dict[str, Any] = {"s": 2 * size + 70, "facecolors": "none", "linewidths": 1.8}
    for v, marker, colour, label in (
        (weak.target, "o", style.WARNING, "weakest target"),
        (weak.node, "s", style.INK, "patrol just then"),
    )[: 2 * (weak.protection < 1)]:
        ax.scatter(x[v], y[v], marker=marker, edgecolors=colour, label=label, zorder=4, **ring)
    bar = ax.figure.colorbar(dots, ax=ax, shrink=0.6, format=PercentFormatter(1))
    bar.ax.tick_params(labelsize=style.SMALL_TEXT)
    notes = ["" if chance is None else percent(chance, 0) for chance in weak.chances]
    return framed(ax, problem, (points, is_real), "Least chance of a catch", notes)


def draw_protection(
    problem: Problem,
    curves: Mapping[str, Mapping[int, float]],
    given: int,
    is_uniform: bool,
    ax: Axes | None,
) -> Axes:
    """The curves of `plot_protection`, with their values at the given attack time."""
    ax = style.axes_or_new(ax, (7, 4.2))
    ax.axvline(given, color=style.GREY, linewidth=0.8, linestyle=":")
    for (name, curve), colour in zip(curves.items(), (style.COLOURS[0], style.INK), strict=False):
        label = f"{name}: {percent(curve[given])} at {given:,}"
        ax.plot(list(curve), list(curve.values()), color=colour, label=label, ds="steps-post")
        ax.plot(given, curve[given], "o", color=colour)
    style.tidy(ax)
    ax.set(xlim=(0, None), ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    what = style.with_unit("Attack time" if is_uniform else "Longest attack time", problem)
    text, font = style.literal(what + ", the others in proportion" * (not is_uniform), longest=80)
    ax.set_xlabel(text, fontsize=style.SMALL_TEXT + 1, **font)
    style.set_title(ax, "Protection by attack time")
    ax.legend(frameon=False, fontsize=style.SMALL_TEXT + 1, loc="best")
    return ax
