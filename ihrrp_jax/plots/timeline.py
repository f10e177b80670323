"""A schedule's visits along one period."""

import numpy as np
from matplotlib.axes import Axes

from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle, Rota, Schedule
from ihrrp_jax.model.score import score
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.plots import style
from ihrrp_jax.plots.duties import draw_duties
from ihrrp_jax.plots.routes import has_weeks, moves_of

MOST_NAMED_ROWS = 45
_MOST_NAMED_DAYS = 28


def plot_timeline(problem: Problem, schedule: Schedule, *, ax: Axes | None = None) -> Axes:
    """Draw a row of visits for each node, the most visited at the top. Returns the axes.

    Colours are those of `plot_map`. Waits, and days with no route, are shaded. With a fleet there
    is a second panel: each route along its day, with its break, its tips and its load.
    """
    ax = style.axes_or_new(ax, (11, 6))
    if isinstance(problem.shifts, Fleet) and isinstance(schedule, Rota):
        ax.set_axis_off()
        draw_visits(ax.inset_axes((0.06, 0.08, 0.38, 0.87)), problem, schedule)
        draw_duties(ax.inset_axes((0.56, 0.08, 0.44, 0.87)), problem, schedule)
    else:
        draw_visits(ax, problem, schedule)
    return ax


def draw_visits(ax: Axes, problem: Problem, schedule: Schedule) -> None:
    """A row of visits for each node that is no base and no tip."""
    scored, nodes = score(problem, schedule), list(range(problem.num_nodes))
    if problem.shifts:
        nodes = np.flatnonzero(FleetRules.of(problem).is_site).tolist()
    nodes.sort(key=lambda v: (v != problem.depot, -len(scored.visits[v]), scored.visits[v][:1]))
    row = np.full(problem.num_nodes, -1)
    row[nodes] = np.arange(len(nodes))
    moves = moves_of(problem, schedule)
    is_shown = row[moves.tail] >= 0
    ax.scatter(
        moves.start[is_shown],
        row[moves.tail[is_shown]],
        color=np.array(style.COLOURS)[moves.colour[is_shown]],
        s=float(np.clip(1000 / max(len(nodes), np.sqrt(is_shown.sum()), 1), 3, 45)),
        linewidths=0,
        zorder=3,
        clip_on=False,
    )
    style.tidy(ax)
    if isinstance(schedule, Cycle):
        waits = np.array(schedule.waits)
        ends = np.append(moves.start[1:], scored.period)
        rests = np.column_stack([ends - waits, waits])[waits > 0]
        ax.set_xlim(-0.01 * scored.period, scored.period)
    else:
        rests = np.array([(day - 0.5, 1) for day, routes in enumerate(schedule.days) if not routes])
        _mark_days(ax, problem, schedule)
    height = max(len(nodes), 1)
    ax.broken_barh(rests.tolist(), (-0.7, height + 0.4), color=style.PALE, linewidth=0)
    ax.set_ylim(height - 0.3, -0.7)
    _mark_rows(ax, problem, nodes, [not scored.visits[v] for v in nodes])
    label, options = style.literal(style.with_unit("time", problem), longest=30)
    ax.set_xlabel(label, fontsize=9, color=style.INK, **options)
    shaded = "waits" if isinstance(schedule, Cycle) else "days with no route"
    style.set_title(ax, "Visits in one period" + f"; {shaded} are shaded" * bool(len(rests)))


def _mark_days(ax: Axes, problem: Problem, rota: Rota) -> None:
    ax.set_xlim(-0.5, len(rota) - 0.5)
    if has_weeks(problem) and len(rota) <= _MOST_NAMED_DAYS:
        weeks = len(rota) // len(WEEKDAYS)
        names = [day[0] for day in WEEKDAYS] if weeks > 1 else list(WEEKDAYS)  # To fit one panel.
        ax.set_xticks(range(len(rota)), names * weeks)
    elif has_weeks(problem):
        step = len(WEEKDAYS) * (len(rota) // (len(WEEKDAYS) * _MOST_NAMED_DAYS) + 1)
        ax.set_xticks(range(0, len(rota), step))


def _mark_rows(ax: Axes, problem: Problem, nodes: list[int], is_left_out: list[bool]) -> None:
    if len(nodes) > MOST_NAMED_ROWS:
        ax.set_yticks([])
        ax.set_ylabel(f"{len(nodes):,} nodes, the most visited first", fontsize=9, color=style.INK)
        return
    names = [style.literal(problem.names[v]) for v in nodes]
    ax.set_yticks(range(len(nodes)), [text for text, _ in names])
    for label, (_, options), never in zip(ax.get_yticklabels(), names, is_left_out, strict=True):
        label.set(color=style.WARNING if never else style.INK, **options)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", color=style.PALE, linewidth=0.8)
    ax.set_axisbelow(True)
