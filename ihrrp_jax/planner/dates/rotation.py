"""Where in its cycle a rota should start, so that first visits are least late."""

from collections.abc import Sequence
from datetime import date
from functools import cache

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.rota_checks import follow_rota
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.planner.dates.terms import PlanTerms


def best_turn(
    rules: FleetRules,
    rota: Rota,
    visits: Sequence[Sequence[int]],
    *,
    first_day: date,
    lead: int,
    terms: PlanTerms,
) -> int:
    """The day with which the rota should begin, if the plan starts `lead` days into it."""
    turns = np.arange(len(rota))
    days_late, sites_late, days_early = _lateness(visits, turns + lead, len(rota), first_day, terms)
    offsets = turns % rules.pattern_days
    ranked = np.lexsort((days_early, offsets > 0, sites_late, days_late)).tolist()
    is_allowed = cache(lambda offset: offset == 0 or _may_move_weekdays(rules, rota, offset))
    return next(turn for turn in ranked if is_allowed(turn % rules.pattern_days))


def _may_move_weekdays(rules: FleetRules, rota: Rota, offset: int) -> bool:
    """Whether every rule, and the value, would stay with all routes so many days earlier."""
    for day, routes in enumerate(rota.days):
        old, new = day % rules.pattern_days, (day - offset) % rules.pattern_days
        for number, route in enumerate(routes):
            if not rules.works[route.crew if isinstance(route, Route) else number, new]:
                return False
            # Other hours might do too, but they would change the waits, which may have a cost.
            if any(rules.windows[v][old] != rules.windows[v][new] for v in route):
                return False
    try:
        follow_rota(rules.problem, rota.rotated(offset))  # For patterns and same days.
    except InputError:
        return False
    return True


def _lateness(
    visits: Sequence[Sequence[int]],
    starts: np.ndarray,
    cycle_days: int,
    first_day: date,
    terms: PlanTerms,
) -> Int[np.ndarray, "3 starts"]:
    """For each day of the rota to start on: first visits' days late, sites late and days early."""
    starts = starts % cycle_days
    days_late, sites_late, days_early = np.zeros((3, len(starts)), dtype=np.int64)
    for v, days in enumerate(visits):
        if days and (due := terms.first_due(v, first_day)) is not None:
            ahead = np.array([*days, days[0] + cycle_days])
            delay = ahead[np.searchsorted(ahead, starts)] - starts - due
            days_late += np.maximum(delay, 0)
            sites_late += delay > 0
            days_early += np.maximum(-delay, 0)
    return np.stack([days_late, sites_late, days_early])
