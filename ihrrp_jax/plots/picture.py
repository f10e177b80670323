"""The three plots in one file."""

from io import BytesIO

from matplotlib.figure import Figure

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.road_map import RoadMap
from ihrrp_jax.model.schedule import Rota, Schedule
from ihrrp_jax.model.score import score
from ihrrp_jax.model.text import amount
from ihrrp_jax.plots import style
from ihrrp_jax.plots.duties import Clock, draw_duties
from ihrrp_jax.plots.map import plot_map
from ihrrp_jax.plots.payoffs import plot_payoffs
from ihrrp_jax.plots.timeline import MOST_NAMED_ROWS, draw_visits

# Lengths are in inches.
_WIDTH, _TOP_HEIGHT = 13.0, 6.0
_ROW_HEIGHT, _TIMELINE_FRAME = 0.13, 1.4
_DOTS_PER_INCH = 120


def picture_bytes(
    problem: Problem,
    schedule: Schedule,
    suffix: str,
    *,
    clock: Clock | None = None,
    roads: RoadMap | None = None,
) -> bytes:
    """The map, the payoffs and the timeline as a ".png" or ".svg" file. It leaves pyplot alone."""
    kind = suffix.lower().removeprefix(".")
    if kind not in ("png", "svg"):
        raise InputError(f"A picture cannot be a {quote(suffix)} file. Use .png or .svg.")
    scored = score(problem, schedule)
    rota = schedule if isinstance(problem.shifts, Fleet) and isinstance(schedule, Rota) else None
    rows = max(problem.num_nodes, 2 * sum(map(len, rota.days)) if rota else 0)
    heights = [_TOP_HEIGHT, _TIMELINE_FRAME + _ROW_HEIGHT * min(rows, MOST_NAMED_ROWS)]
    figure = Figure(figsize=(_WIDTH, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    left, right = top.subplots(1, 2)
    plot_map(problem, schedule, ax=left, roads=roads)
    plot_payoffs(problem, schedule, ax=right)
    if rota:
        left, right = bottom.subplots(1, 2, width_ratios=(2, 3))
        draw_visits(left, problem, rota)
        draw_duties(right, problem, rota, clock)
    else:
        draw_visits(bottom.subplots(), problem, schedule)
    period = style.with_unit(f"period {scored.period:,}", problem)
    name = f"{style.literal(problem.name, longest=50)[0]}: " if problem.name else ""
    title, options = style.literal(f"{name}value {amount(scored.value)}, {period}", longest=120)
    figure.suptitle(title, fontsize=14, color=style.INK, **options)
    return figure_bytes(figure, kind)


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """A figure's file, which is the same on any day."""
    file, kind = BytesIO(), suffix.removeprefix(".")
    figure.savefig(file, format=kind, dpi=_DOTS_PER_INCH, metadata={"Date": None})
    return file.getvalue()
