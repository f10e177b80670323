"""A fleet's routes along the time of day."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.rota_checks import follow_rota, gaps_by_day, loads_aboard
from ihrrp_jax.model.route_times import route_times
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.plots import style
from ihrrp_jax.plots.routes import colour_of, has_weeks

Clock: TypeAlias = tuple[float, float]  # In seconds: the time of day at 0, and the time unit.
_HEIGHT = 0.8  # Of a bar, in rows.
_MOST_NAMED_ROUTES = 40
_HOUR = 3_600


def draw_duties(ax: Axes, problem: Problem, rota: Rota, clock: Clock | None = None) -> None:
    """A bar for each route from leaving to return, filled as high as its trip's load so far."""
    rules, gaps = FleetRules.of(problem), gaps_by_day(follow_rota(problem, rota)[0], len(rota))
    listed = ((day, route) for day, routes in enumerate(rota.days) for route in routes)
    rows = [(day, route) for day, route in listed if isinstance(route, Route)]
    rows.sort(key=lambda row: row[1].crew)
    loads = [np.array(loads_aboard(rules, route, day, gaps), dtype=float) for day, route in rows]
    heaviest = np.max([np.zeros(rules.num_kinds), *(load.max(axis=0) for load in loads)], axis=0)
    zero, unit = (0.0, 1.0) if clock is None else (clock[0] / _HOUR, clock[1] / _HOUR)
    bars, fills, breaks, tips, colours = [], [], [], [], []
    for row, ((day, route), load) in enumerate(zip(rows, loads, strict=True)):
        crew, times = rules.crews[route.crew], route_times(rules, route, day % rules.pattern_days)
        at = zero + unit * np.array([times.leave, *times.starts, times.back], dtype=float)
        floor, full = row + _HEIGHT / 2, np.array(crew.capacity or heaviest)
        share = (load / np.where(full > 0, full, 1)[None]).max(axis=1, initial=0)
        bars.append(_steps(at[[0, -1]], floor, np.ones(1)))
        fills.append(_steps(at[1:], floor, share))
        colours.append(style.COLOURS[colour_of(problem, day, route.crew)])
        if times.break_start is not None:
            span = float(times.break_start) + np.array([0, crew.break_length])
            breaks.append(_steps(zero + unit * span, floor, np.ones(1)))
        tips += [(at[i + 1], row) for i, v in enumerate(route.stops) if rules.is_tip[v]]
    ax.add_collection(PolyCollection(bars, facecolors=colours, alpha=0.25, linewidths=0))
    ax.add_collection(PolyCollection(fills, facecolors=colours, linewidths=0))
    if breaks:
        look: dict[str, Any] = {"facecolors": "white", "edgecolors": style.GREY, "alpha": 0.8}
        ax.add_collection(PolyCollection(breaks, linewidths=0.5, label="break", **look))
    if tips:
        size = float(np.clip(700 / len(rows), 4, 30))
        x, y = np.array(tips).T
        ax.scatter(x, y, s=size, marker="v", color=style.INK, linewidths=0, label="tip")
    ax.autoscale_view()
    ax.set_ylim(max(len(rows), 1) - 0.3, -0.7)
    _mark_time(ax, problem, clock)
    _mark_routes(ax, rules, rows, len(rota))
    filled = "; the fill is the trip's load so far" * bool(heaviest.any())
    style.set_title(ax, f"Routes{filled}")
    if breaks or tips:
        place: dict[str, Any] = {"loc": "upper right", "bbox_to_anchor": (1, -0.03), "ncols": 2}
        ax.legend(**place, frameon=False, fontsize=style.SMALL_TEXT, columnspacing=0.8)


def _steps(times: np.ndarray, floor: float, shares: np.ndarray) -> np.ndarray:
    """The outline of a bar whose height changes at these times. The axis points down."""
    heights = np.concatenate([[0], np.repeat(shares, 2), [0]]) * _HEIGHT
    return np.column_stack([np.repeat(times, 2), floor - heights])


def _mark_time(ax: Axes, problem: Problem, clock: Clock | None) -> None:
    style.tidy(ax)
    label = f"time of day ({problem.unit})" if problem.unit and not clock else "time of day"
    text, options = style.literal(label, longest=30)
    ax.set_xlabel(text, fontsize=9, color=style.INK, **options)
    if clock is None:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5], integer=True))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: f"{time:,.0f}"))
    else:
        spelt = FuncFormatter(lambda hours, _: "{:02}:{:02}".format(*divmod(round(hours * 60), 60)))
        ax.xaxis.set_major_formatter(spelt)


def _mark_routes(ax: Axes, rules: FleetRules, rows: list[tuple[int, Route]], num_days: int) -> None:
    """Each route's crew and day, or if they are many, each crew at its first route."""

    def when(day: int) -> str:
        week, weekday = divmod(day, len(WEEKDAYS))
        if not has_weeks(rules.problem):
            return f"day {day}"
        return WEEKDAYS[weekday] + f" {week + 1}" * (num_days > len(WEEKDAYS))

    labels: dict[int, str] = {}
    for row, (day, route) in enumerate(rows):
        name = style.literal(rules.crews[route.crew].name, longest=14)[0]
        if len(rows) <= _MOST_NAMED_ROUTES:
            labels[row] = f"{name}, {when(day)}"
        elif not labels or (
            route.crew != rows[row - 1][1].crew
            and row - max(labels) >= len(rows) / _MOST_NAMED_ROUTES
        ):
            labels[row] = name
    ax.set_yticks(list(labels), list(labels.values()))
    for label, text in zip(ax.get_yticklabels(), labels.values(), strict=True):
        label.set(**style.literal(text, longest=len(text))[1])
    ax.tick_params(axis="y", length=0)
