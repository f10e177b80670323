"""What has changed since the last plan, for those who must be told."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from math import ceil

from ihrrp_jax.planner.plan.changes import TOLD_MINUTES, Call, Move, paired
from ihrrp_jax.planner.plan.kept import KeptPlan
from ihrrp_jax.planner.plan.plan import Plan

_ANY_GAP = 366


def moves_since(kept: KeptPlan, plan: Plan, missed: Mapping[int, date]) -> tuple[Move, ...]:
    """By date, the visits whose day, crew or time is not the kept plan's. `missed` are by node."""
    shared = min((kept.last_day - plan.first_day).days + 1, len(plan.days))
    old: dict[str, dict[int, Call]] = {site.name: {} for site in plan.sites}
    new: dict[str, dict[int, Call]] = {name: {} for name in old}
    for v, when in missed.items():
        calls = dict(kept.calls_on(when))
        old[plan.nodes[v].name][(when - plan.first_day).days] = calls[plan.nodes[v].name]
    for d in range(shared):
        for name, call in kept.calls_on(plan.first_day + timedelta(days=d)):
            old.get(name, {})[d] = call
    for d, day in enumerate(plan.days):
        for route in day.routes:
            for stop in route.stops:
                call = Call(day.date, stop.start, plan.fleet[route.crew].name)
                new.get(plan.nodes[stop.node].name, {})[d] = call
    moves = [
        Move(site.name, *calls)
        for site in plan.sites
        for calls in moves_of_site(old[site.name], new[site.name], site.period, shared)
    ]
    return tuple(sorted(moves, key=lambda move: (move.first_date, move.site)))


def moves_of_site(
    old: dict[int, Call], new: dict[int, Call], period: float | None, shared: int
) -> Iterator[tuple[Call | None, Call | None]]:
    """Each changed call as it was and is. Both plans have the first `shared` days."""
    same = {d for d in old.keys() & new.keys() if _is_same(old[d], new[d])}
    lost, added = ([d for d in calls if d not in same] for calls in (old, new))
    for before, after in paired(lost, added, ceil(period or _ANY_GAP)):
        if before is None and after is not None and after < shared:
            yield None, new[after]
        elif before is not None and (after is not None or before >= 0):
            yield old[before], None if after is None else new[after]


def _is_same(old: Call, new: Call) -> bool:
    is_shifted = old.start is not None and abs(old.start - (new.start or 0)) > TOLD_MINUTES
    return old.crew == new.crew and not is_shifted
