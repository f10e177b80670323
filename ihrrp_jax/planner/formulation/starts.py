"""An earlier plan's file as the start of a search."""

import math
from typing import Any

from ihrrp_jax.model.files.disk import PathLike, located
from ihrrp_jax.model.files.documents import read_json
from ihrrp_jax.model.files.schedule_json import schedule_from_document
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.planner.clock import WEEK_DAYS


def load_start(path: PathLike, problem: Problem) -> Any:
    """The schedule in a file, also if the table now needs named crews or a longer pattern."""
    document, shifts = read_json(path), problem.shifts
    days = document.get("days") if isinstance(document, dict) else None
    if shifts and isinstance(days, list) and days and len(days) % WEEK_DAYS == 0:
        days = days * (math.lcm(len(days), shifts.pattern_days) // len(days))
        if isinstance(shifts, Fleet):
            days = [_with_crews(routes, day, shifts) for day, routes in enumerate(days)]
        document = document | {"days": days}
    with located(f"{path}: "):
        return schedule_from_document(document, problem)


def _with_crews(routes: Any, day: int, fleet: Fleet) -> Any:
    """A day's routes, with those that name no crew given to the day's crews in turn."""
    crews = [c.name for c in fleet.crews if c.days is None or day % fleet.pattern_days in c.days]
    if not isinstance(routes, list) or len(routes) > len(crews):
        return routes
    pairs = zip(crews, routes, strict=False)
    return [{"crew": crew, "stops": own} if isinstance(own, list) else own for crew, own in pairs]
