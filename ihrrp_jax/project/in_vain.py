"""A stop that a crew has called at in vain leaves today's route, but the time for it is spent."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from operator import le

from ihrrp_jax.planner.notices import Note
from ihrrp_jax.project.planning import Draft
from ihrrp_jax.project.records import DayRoute, State, keyed


def with_time_spent(before: State, draft: Draft, today: date) -> Draft:
    """The rest of such a route keeps its times. If that cannot be, a notice says so."""
    state = draft.state
    visits = (state.visits[site, today] for site in state.places if state.is_missed(site, today))
    kept, retimed = list[DayRoute](), list[str]()
    for crew in sorted({visit.crew for visit in visits if visit.claims}):
        old, new = (own.routes.get((today, crew)) for own in (before, state))
        if not (old and new) or old == new:
            continue
        pins = (state.pins.get((site, today)) for site in new.stops)
        is_agreed = any(pin and pin.time and pin != before.pins.get(pin[:2]) for pin in pins)
        places = _places_in(old, new)
        if places and not is_agreed and all(map(le, new.starts, _at(old.starts, places))):
            kept.append(_with_times_of(old, new, places))
        else:
            retimed.append(crew)
    state = replace(state, routes={**state.routes, **keyed(kept)}) if kept else state
    return draft._replace(state=state, notices=[*draft.notices, *Note.TIME_SPENT.naming(retimed)])


def _places_in(old: DayRoute, new: DayRoute) -> list[int] | None:
    """Where a route's stops are in another, if that has them all in this order."""
    rest = enumerate(old.stops)
    places = [next((i for i, own in rest if own == site), -1) for site in new.stops]
    return None if -1 in places else places


def _at(values: Sequence[int], places: list[int]) -> tuple[int, ...]:
    return tuple(values[i] for i in places)


def _with_times_of(old: DayRoute, new: DayRoute, places: list[int]) -> DayRoute:
    was, timing = json.loads(old.timing), json.loads(new.timing)
    timing |= {
        key: was[key] for key in ("start", "sets_off", "end", "break_minutes", "overtime_minutes")
    }
    timing |= {key: _at(was[key], places) for key in ("arrivals", "departures")}
    timing["rest"] = was["rest"] and [sum(i < was["rest"][0] for i in places), *was["rest"][1:]]
    busy = new.driving_minutes + timing["service_minutes"] + timing["break_minutes"]
    timing["waiting_minutes"] = old.duty_minutes - busy
    return new._replace(
        starts=_at(old.starts, places),
        duty_minutes=old.duty_minutes,
        timing=json.dumps(timing, separators=(",", ":")),
    )
