"""Absences and closed days."""

from collections.abc import Iterable
from dataclasses import replace

from ihrrp_jax.planner.clock import DateRange, date_text
from ihrrp_jax.project.records import ONE_DAY, DaysOff, State, keyed

EVERYONE = ""


def with_days_off(state: State, crew: str, ranges: Iterable[DateRange]) -> State:
    """The state with a crew away. What was insisted on for those days is overruled."""
    new = [DaysOff(crew, *own) for own in ranges]
    overruled = (
        route._replace(
            faults=tuple(fault for fault in route.faults if fault[0] != "workday"), is_ordered=True
        )
        for route in state.routes.values()
        if route.faults
        and crew in (EVERYONE, route.crew)
        and any(own.first <= route.date <= own.last for own in new)
    )
    return replace(
        state,
        days_off={**state.days_off, **keyed(new)},
        routes={**state.routes, **keyed(overruled)},
    )


def without_days_off(state: State, crew: str, ranges: Iterable[DateRange]) -> State:
    """The state with a crew back on some dates."""
    days_off = list(state.days_off.values())
    for first, last in ranges:
        parts = []
        for own in days_off:
            sides = (
                own._replace(last=min(own.last, first - ONE_DAY)),
                own._replace(first=max(own.first, last + ONE_DAY)),
            )
            parts += (
                [side for side in sides if side.first <= side.last] if own.crew == crew else [own]
            )
        days_off = parts
    return replace(state, days_off=keyed(days_off))


def dates_text(ranges: Iterable[DateRange]) -> str:
    """Such as "on Mon 4 Jan 2027"."""
    return ", ".join(
        f"on {date_text(a)}" if a == b else f"from {date_text(a)} to {date_text(b)}"
        for a, b in ranges
    )
