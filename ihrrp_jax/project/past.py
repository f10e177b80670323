"""What became of the visits before a day, by the log and the routes."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from ihrrp_jax.project.records import Outcome, State


class Past(NamedTuple):
    """By site, in order. A planned visit counts as made until the log says otherwise.

    Attributes:
        made: The dates of the visits that were made, or are taken as made.
        unmade: Those of the visits that were planned or tried, and not made.
    """

    made: Mapping[int, list[date]]
    unmade: Mapping[int, list[date]]


def past_of(state: State, start: date) -> Past:
    """That before a day, and what the log has of the day itself beside the routes under way."""
    made = defaultdict[int, list[date]](list)
    unmade = defaultdict[int, list[date]](list)
    visits, today = state.visits, set[int]()
    for route in state.routes.values():
        if route.date == start:
            today.update(route.stops)
        elif route.date < start:
            fate = unmade if route.date in state.logged_days else made
            for site in route.stops:
                if (site, route.date) not in visits:
                    fate[site].append(route.date)
    missed = Outcome.MISSED.value
    for site, day, outcome, _, _, _, _, _ in visits.values():
        if outcome == missed:
            unmade[site].append(day)
        elif day < start or (day == start and site not in today):
            made[site].append(day)
    return Past(*({site: sorted(days) for site, days in own.items()} for own in (made, unmade)))


def open_misses(past: Past) -> dict[int, date]:
    """By site, the date of its last visit, if that was not made."""
    return {
        site: days[-1]
        for site, days in past.unmade.items()
        if days[-1] > past.made.get(site, [date.min])[-1]
    }


def is_same_outlook(first: State, second: State, start: date) -> bool:
    """Whether two logs leave the same to be planned."""

    def outlook(state: State) -> tuple[object, ...]:
        past = past_of(state, start)
        last = {site: days[-1] for site, days in past.made.items()}
        return last, open_misses(past)

    return outlook(first) == outlook(second)
