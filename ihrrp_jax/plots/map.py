"""The moves of a schedule or a strategy on the map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array

from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.road_map import CREDIT, RoadMap
from ihrrp_jax.model.schedule import Rota, Route, Schedule
from ihrrp_jax.model.score import score
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.plots import style
from ihrrp_jax.plots.positions import flattening, positions
from ihrrp_jax.plots.routes import DrawnMoves, has_weeks, is_by_crew, moves_of
from ihrrp_jax.plots.streets import draw_on_roads

if TYPE_CHECKING:  # It loads JAX, which a schedule's pictures do without.
    from ihrrp_jax.model.strategy import Strategy

_MOST_NAMES = 45
_WIDE_LINE = 2.5
_MOST_ARROWS = 150
_BEND = 0.06  # Of a move's length, so that there and back are two lines.
_RAREST_DRAWN = 0.001  # Of the busiest move's share.
_CURVE = np.linspace(0, 1, 17)


def plot_map(
    problem: Problem, schedule: Schedule, *, ax: Axes | None = None, roads: RoadMap | None = None
) -> Axes:
    """Draw the moves, in a colour for each trip from the depot, day or crew. Returns the axes.

    Nodes that are visited more often are larger. Without positions, the travel times place them.
    With a plan's `roads`, moves follow them.
    """
    visits = np.array([len(times) for times in score(problem, schedule).visits])
    ax = style.axes_or_new(ax, (7, 7))
    points, is_real = positions(problem)
    moves = moves_of(problem, schedule)
    is_on_roads = roads is not None and roads.has_lines
    if is_on_roads or problem.meta.get("attribution") == CREDIT:
        corner = {"transform": ax.transAxes, "ha": "right", "va": "bottom"}
        ax.text(1, 0, CREDIT, corner, fontsize=7, color=style.GREY, zorder=10)
    if roads is not None and is_on_roads:
        degrees = np.array([(node.lat, node.lon) for node in problem.nodes], dtype=np.float64)
        draw_on_roads(ax, points, moves, roads, flattening(degrees))
    else:
        _draw_moves(ax, points, moves)
    crews = _crews_by_colour(problem, schedule)
    if is_by_crew(problem):
        for colour, names in crews.items():
            # Matplotlib leaves out a label that starts with "_", as a name may.
            ax.plot([], [], color=style.COLOURS[colour], label=f" {style.literal(names)[0]}")
    elif has_weeks(problem):
        for day in np.unique(moves.colour):
            ax.plot([], [], color=style.COLOURS[day], label=WEEKDAYS[day])
    title = f"Routes of {crews[0]}" if crews and not is_by_crew(problem) else "Routes"
    _draw_nodes(ax, problem, points, visits)
    return framed(ax, problem, (points, is_real), title)


def _crews_by_colour(problem: Problem, schedule: Schedule) -> dict[int, str]:
    """The names of the crews that go out. In a large fleet, several share a colour."""
    if not (isinstance(problem.shifts, Fleet) and isinstance(schedule, Rota)):
        return {}
    routes = (route for routes in schedule.days for route in routes if isinstance(route, Route))
    names: dict[int, list[str]] = {}
    for crew in sorted({route.crew for route in routes}):
        names.setdefault(crew % len(style.COLOURS), []).append(problem.shifts.crews[crew].name)
    return {colour: ", ".join(shared) for colour, shared in names.items()}


def plot_strategy(problem: Problem, strategy: "Strategy", *, ax: Axes | None = None) -> Axes:
    """Draw a strategy's moves, the wider the more often they are taken. Returns the axes.

    It shows the best bottom component, with each node's memory states taken together.
    """
    from ihrrp_jax.evaluation.long_run import move_shares

    shares = move_shares(problem, strategy)
    ax = style.axes_or_new(ax, (7, 7))
    points, is_real = positions(problem)
    draw_shares(ax, points, shares, style.COLOURS[0], has_legend=True)
    _draw_nodes(ax, problem, points, shares.sum(axis=1))
    return framed(ax, problem, (points, is_real), "DrawnMoves")


def draw_shares(
    ax: Axes, points: np.ndarray, shares: np.ndarray, colour: str, *, has_legend: bool
) -> None:
    """Moves between nodes, the wider the larger their shares."""
    weights = np.where(shares >= _RAREST_DRAWN * shares.max(), shares / shares.max(), 0)
    widths = 0.3 + weights * np.clip(12 / np.sqrt(weights.sum()), 1, 6)
    look: dict[str, Any] = {"color": colour, "alpha": 0.75}
    if len(loops := np.flatnonzero(weights.diagonal())):
        rings: dict[str, Any] = {"facecolors": "none", "edgecolors": look["color"], "alpha": 0.75}
        ax.scatter(
            points[loops, 0], points[loops, 1], s=260, linewidths=widths.diagonal()[loops], **rings
        )
        ax.scatter([], [], s=60, label="self-move", **rings)
    tail, head = np.nonzero(weights * (1 - np.eye(len(weights))))
    if len(tail):
        colours = to_rgba_array(look["color"], alpha=0.15 + 0.7 * np.sqrt(weights[tail, head]))
        _draw_curves(
            ax, points, (tail, head), np.full(len(tail), _BEND), colours, widths[tail, head]
        )
    if has_legend:
        label = f"{100 * shares.max():.3g}% of all moves"
        ax.plot([], [], linewidth=widths.max(), label=label, **look)


def framed(
    ax: Axes,
    problem: Problem,
    places: tuple[np.ndarray, bool],
    title: str,
    notes: Sequence[str] | None = None,
) -> Axes:
    """Add the nodes' names with any notes on them, the title and the legend."""
    points, is_real = places
    if problem.num_nodes <= _MOST_NAMES:
        _draw_names(ax, problem, points, notes)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.07 if notes is None else 0.12)
    ax.set_axis_off()
    style.set_title(ax, title if is_real else f"{title}, with nodes placed by travel time")
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.01)}
        place["ncols"] = 5 if is_by_crew(problem) else 7
        legend = ax.legend(**place, frameon=False, fontsize=style.SMALL_TEXT, columnspacing=1.2)
        for label in legend.texts:
            text, options = style.literal(label.get_text().strip())
            label.set(text=text, **options)
    return ax


def _draw_moves(ax: Axes, points: np.ndarray, moves: DrawnMoves) -> None:
    """Each move once for each of its colours, side by side. Self-moves are rings."""
    table = np.column_stack([moves.tail, moves.head, moves.colour])
    is_loop = moves.tail == moves.head
    if is_loop.any():
        x, y = points[np.unique(moves.tail[is_loop])].T
        ax.scatter(x, y, s=260, facecolors="none", edgecolors=style.GREY, label="self-move")
    if is_loop.all():
        return
    tail, head, colour = np.unique(table[~is_loop], axis=0).T
    pair = tail * len(points) + head
    bend = _BEND * (1 + (np.arange(len(pair)) - np.searchsorted(pair, pair)) / 2)
    colours = to_rgba_array(np.array(style.COLOURS)[colour].tolist(), alpha=0.75)
    _draw_curves(
        ax, points, (tail, head), bend, colours, np.clip(14 / np.sqrt(len(pair)), 0.25, 1.8)
    )


def _draw_curves(
    ax: Axes, points: np.ndarray, ends: tuple, bend: np.ndarray, colours: np.ndarray, widths: Any
) -> None:
    """Bent lines, with an arrow on each if there is room."""
    start, step = points[ends[0]], points[ends[1]] - points[ends[0]]
    side = step[:, ::-1] * np.array([[1, -1]]) * bend[:, None]
    along = _CURVE[None, :, None]
    curves = start[:, None] + along * step[:, None] + 4 * along * (1 - along) * side[:, None]
    ax.add_collection(LineCollection(list(curves), colors=colours, linewidths=widths))
    length = np.linalg.norm(step, axis=1)
    is_long = length > 0.04 * np.ptp(points, axis=0).max()
    if len(start) <= _MOST_ARROWS and is_long.any():
        middle, direction = (
            (start + step / 2 + side)[is_long],
            step[is_long] / length[is_long, None],
        )
        size: dict[str, Any] = {
            "units": "inches",
            "scale": 10,
            "scale_units": "inches",
            "width": 0.015,
        }
        heads: dict[str, Any] = {
            "headwidth": 5,
            "headlength": 7,
            "headaxislength": 6,
            "pivot": "middle",
        }
        tips = np.column_stack([colours[:, :3], np.minimum(colours[:, 3] / 0.75, 1)])
        # On a wide line, only an outline lets the arrow show.
        is_wide = np.broadcast_to(widths, len(start))[is_long] > _WIDE_LINE
        outline: dict[str, Any] = {
            "edgecolor": style.INK,
            "linewidth": 0.8 * is_wide,
            "zorder": 2.5,
        }
        ax.quiver(*middle.T, *direction.T, color=tips[is_long], **size, **heads, **outline)


def _draw_nodes(ax: Axes, problem: Problem, points: np.ndarray, visits: np.ndarray) -> None:
    full = float(np.clip(4000 / len(points), 5, 70))
    is_depot = np.arange(len(points)) == problem.depot
    is_tip = np.zeros(len(points), dtype=bool)
    if problem.shifts:
        rules = FleetRules.of(problem)
        is_depot, is_tip = np.isin(np.arange(len(points)), [rules.start, rules.end]), rules.is_tip
    is_site = ~is_depot & ~is_tip
    is_served, is_left_out = is_site & (visits > 0), is_site & (visits == 0)

    def mark(is_chosen: np.ndarray, **look: Any) -> None:
        if is_chosen.any():
            ax.scatter(points[is_chosen, 0], points[is_chosen, 1], zorder=3, **look)

    sizes = full * (0.3 + 0.7 * visits[is_served] / visits[is_served].max(initial=1e-300))
    mark(is_served, s=sizes, color=style.INK, linewidths=0)
    mark(is_left_out, s=max(full / 2, 12), marker="x", color=style.WARNING, label="never visited")
    hollow = {"c": "white", "edgecolors": style.INK, "linewidths": 2}
    mark(is_depot, s=70, marker="s", label="depot", **hollow)
    mark(is_tip, s=70, marker="v", label="tip", **hollow)


def _draw_names(
    ax: Axes, problem: Problem, points: np.ndarray, notes: Sequence[str] | None
) -> None:
    """Each name above or below its node, away from the nearest other."""
    apart = np.linalg.norm(points[:, None] - points[None], axis=-1)
    np.fill_diagonal(apart, np.inf)
    is_above = points[:, 1] >= points[apart.argmin(axis=1), 1]
    gap = 6 if notes is None else 10
    for v, (point, above) in enumerate(zip(points, is_above, strict=True)):
        text, options = style.literal(problem.names[v])
        ax.annotate(
            f"{text}: {notes[v]}" if notes and notes[v] else text,
            point,
            xytext=(0, gap if above else -gap - 1),
            textcoords="offset points",
            ha="center",
            va="bottom" if above else "top",
            fontsize=style.SMALL_TEXT,
            color=style.INK,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
            zorder=5,
            **options,
        )
