"""Each node's payoff curve, with the gaps that a schedule or a strategy achieves."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Schedule
from ihrrp_jax.model.score import score
from ihrrp_jax.plots import style

if TYPE_CHECKING:  # It loads JAX, which a schedule's pictures do without.
    from ihrrp_jax.model.strategy import Strategy

_MOST_BARS = 40
_DECILES = np.arange(1, 10) / 10
_MOST_PANELS = 20
_PAST_THE_END = 1.2  # How far a curve is drawn, relative to its horizon or its longest gap.
_AS_GOOD_AS_ZERO = 1e-6  # Of the axis: the tail of a bell curve should not read 5e-32.
_LONGEST_LINEAR = 4  # In horizons. With longer gaps, a panel is logarithmic past the horizon.
_WIDEST_VIEW = 3.0  # In best gaps.
_CURVE, _GAP = style.COLOURS[:2]


def plot_payoffs(
    problem: Problem, schedule: "Schedule | Strategy", *, ax: Axes | None = None
) -> Axes:
    """Draw each node's payoff against the gap, with a dot on each gap achieved. Returns the axes.

    For a strategy, bars show the chances of the gaps. Up to 20 nodes get a panel each. More are
    drawn over each other, scaled to their best gaps, and a strategy's gaps then by their deciles.
    """
    chances: list[np.ndarray] = []
    gaps: tuple[tuple[float, ...], ...]
    if hasattr(schedule, "probabilities"):
        from ihrrp_jax.evaluation.long_run import gap_chances

        chances = gap_chances(problem, schedule)  # type: ignore[arg-type]
        gaps = tuple(map(_deciles, chances))
    else:
        gaps = score(problem, schedule).gaps
    ax = style.axes_or_new(ax, (8, 7))
    payoffs = {v: node.payoff for v, node in enumerate(problem.nodes) if node.payoff}
    dots = "dots are the deciles of the gaps" if chances else "dots are the gaps achieved"
    if len(payoffs) > _MOST_PANELS:
        _draw_overlay(ax, list(payoffs.values()), [gaps[v] for v in payoffs])
        style.set_title(ax, f"Payoffs of {len(payoffs):,} nodes; {dots}")
        return ax
    ax.set_axis_off()
    if not payoffs:
        style.set_title(ax, "No node has a payoff")
        return ax
    style.set_title(
        ax, f"Pay against gap; {'bars are the chances of the gaps' if chances else dots}"
    )
    columns = math.ceil(math.sqrt(len(payoffs) * 0.8))
    rows = math.ceil(len(payoffs) / columns)
    for i, (v, payoff) in enumerate(payoffs.items()):
        row, column = divmod(i, columns)
        corner = ((column + 0.2) / columns, 1 - (row + 0.8) / rows)
        panel = ax.inset_axes((*corner, 0.74 / columns, 0.6 / rows))
        if chances and gaps[v]:
            _draw_chances(panel, payoff, chances[v])
        else:
            _draw_panel(panel, payoff, gaps[v])
        text, options = style.literal(problem.names[v], longest=18 if gaps[v] else 10)
        title, colour = (text, style.INK) if gaps[v] else (f"{text}: never", style.WARNING)
        panel.set_title(title, fontsize=style.SMALL_TEXT, color=colour, pad=2, **options)
    label, options = style.literal(style.with_unit("gap", problem), longest=30)
    ax.text(0.5, 0, label, ha="center", va="top", fontsize=9, transform=ax.transAxes, **options)
    return ax


def _deciles(chances: np.ndarray) -> tuple[float, ...]:
    """Infinity stands for those that lie past the end."""
    gaps = np.searchsorted(chances.cumsum(), _DECILES).tolist() if len(chances) else []
    return tuple(gap if gap < len(chances) else math.inf for gap in gaps)


def _short(number: float) -> str:
    return f"{number:,.0f}" if 100 <= abs(number) < 1e6 else f"{number + 0.0:.3g}"


def _corners(payoff: Payoff, end: float) -> np.ndarray:
    return np.array([0, *(gap for gap, _ in payoff.points if gap < end), end])


def _draw_chances(ax: Axes, payoff: Payoff, chances: np.ndarray) -> None:
    _draw_panel(ax, payoff, (), end=len(chances) - 1)
    firsts = np.arange(0, len(chances), math.ceil(len(chances) / _MOST_BARS))
    bars = np.add.reduceat(chances, firsts)
    heights = 0.85 * bars / max(bars.max(), _AS_GOOD_AS_ZERO)
    edges = np.append(firsts, len(chances)) - 0.5
    look: dict = {"color": _GAP, "alpha": 0.45, "linewidth": 0, "step": "post"}
    ax.fill_between(edges, np.append(heights, 0), transform=ax.get_xaxis_transform(), **look)
    if (later := 1 - chances.sum()) >= _DECILES[0] / 10:
        place: dict = {"ha": "right", "va": "center", "transform": ax.transAxes}
        ax.text(1, 0.5, f"{later:.0%} later", fontsize=7, color=style.INK, **place)


def _draw_panel(ax: Axes, payoff: Payoff, gaps: Sequence[float], end: int = 0) -> None:
    corners = _corners(payoff, end or _PAST_THE_END * max(payoff.horizon, *gaps, 1))
    ax.plot(corners, payoff(corners), color=_CURVE if gaps or end else style.GREY, linewidth=1.3)
    achieved = np.unique(gaps)
    ax.scatter(achieved, payoff(achieved), s=22, color=_GAP, linewidths=0, zorder=3, clip_on=False)
    # A steep late fee would flatten the part of the curve that matters.
    pays = payoff([*corners[:-1], *achieved])
    if (span := np.ptp(pays)) and abs(payoff(corners[-1]) - pays[0]) > 2 * span:
        ax.set_ylim(pays.min() - 0.3 * span, pays.max() + 0.3 * span)
    style.tidy(ax)
    ax.set_xlim(0, corners[-1])
    best = _best_gap(payoff)
    if not end and corners[-1] > _LONGEST_LINEAR * (horizon := max(payoff.horizon, 1)):
        ax.set_xscale("symlog", linthresh=horizon, linscale=2)
        ax.set_xticks([], minor=True)
    xticks = [best, end or corners[-1] / _PAST_THE_END] if corners[-1] > 2 * best else [0, best]
    ax.set_xticks(xticks, [_short(tick) for tick in xticks])
    yticks = np.unique([pays.min(), pays.max()]) if span else np.unique(payoff(corners[[0, -1]]))
    yticks = np.where(np.abs(yticks) < _AS_GOOD_AS_ZERO * np.abs(yticks).max(), 0.0, yticks)
    ax.set_yticks(yticks, [_short(tick) for tick in yticks])
    ax.tick_params(labelsize=7, length=2, pad=1)


def _best_gap(payoff: Payoff) -> float:
    """The longest gap of those that pay the most per time unit."""
    corners = np.array([max(gap, 1) for gap, _ in payoff.points])
    rates = payoff(corners) / corners
    return float(corners[np.isclose(rates, rates.max(), rtol=1e-9, atol=0)].max())


def _draw_overlay(ax: Axes, payoffs: list[Payoff], gaps: list[tuple[float, ...]]) -> None:
    best_gaps = [_best_gap(payoff) for payoff in payoffs]
    longest = max(max(own, default=0) / best for own, best in zip(gaps, best_gaps, strict=True))
    view = float(np.clip(longest * 1.1, 1.5, _WIDEST_VIEW))
    curves, dots = [], []
    for payoff, own, best in zip(payoffs, gaps, best_gaps, strict=True):
        scale = max(abs(pay) for _, pay in payoff.points) or abs(payoff.slope) * best or 1
        corners, achieved = (
            _corners(payoff, view * best),
            np.array([2 * view * best if gap == math.inf else gap for gap in set(own)]),
        )
        curves.append(np.column_stack([corners / best, payoff(corners) / scale]))
        dots.append(np.column_stack([achieved / best, payoff(achieved) / scale]))
    points = np.concatenate(dots)
    alpha = max(0.15, 5 / len(curves))
    ax.add_collection(LineCollection(curves, colors=_CURVE, linewidths=1, alpha=alpha))
    alpha = float(np.clip(10 / np.sqrt(len(points) + 1), 0.15, 0.8))
    ax.scatter(points[:, 0], points[:, 1], s=24, color=_GAP, alpha=alpha, linewidths=0, zorder=3)
    style.tidy(ax)
    is_in_view = points[:, 0] <= view
    lowest = max(points[is_in_view, 1].min(initial=0), -_WIDEST_VIEW)
    ax.set(xlim=(0, view), ylim=(lowest - 0.15, max(points[is_in_view, 1].max(initial=1), 1) + 0.1))
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2.5, 5]))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlabel("gap, as a share of the node's best gap", fontsize=9, color=style.INK)
    ax.set_ylabel("pay, as a share of the node's largest", fontsize=9, color=style.INK)
    unseen = {
        "never visited": sum(not own for own in gaps),
        "gaps out of view": int((~is_in_view | (points[:, 1] < lowest)).sum()),
    }
    note = "\n".join(f"{what}: {count:,}" for what, count in unseen.items() if count)
    ax.text(0.02, 0.98, note, va="top", fontsize=9, color=style.WARNING, transform=ax.transAxes)
