"""What crews report from the road goes into the log at once. The routes wait for the office."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from ihrrp_jax.model.errors import quote
from ihrrp_jax.project.log import merged
from ihrrp_jax.project.records import Outcome, State, Tick, Visit


def with_ticks(state: State, ticks: Sequence[Tick]) -> State:
    """The state with the ticks that follow those which it has."""
    if not ticks:
        return state
    visits, surprises = dict(state.visits), set(state.surprises)
    planned = _crews_at(state, ticks)

    def is_made(key: tuple[int, date]) -> bool:
        if key in visits:
            return visits[key].outcome != Outcome.MISSED
        return key in planned and key[1] not in state.logged_days

    for tick in ticks:
        was_made = is_made(key := (tick.site, tick.date))
        if entry := _entry(visits.pop(key, None), tick):
            visits[key] = entry
        if is_made(key) != was_made:  # A second change brings it back to what the plan assumes.
            surprises ^= {key}
    facts = state.facts._replace(num_ticks=state.facts.num_ticks + len(ticks))
    return replace(state, facts=facts, visits=visits).surprised_by(surprises)


def _entry(old: Visit | None, tick: Tick) -> Visit | None:
    """No crew can undo what another has done, or take back what another has said."""
    if old and old.crew != tick.crew and (old.outcome == Outcome.DONE or not tick.outcome):
        return old._replace(note=old.note or tick.note)
    return merged(old, Visit(*tick[1:])) if tick.outcome else None


def _crews_at(state: State, ticks: Sequence[Tick]) -> dict[tuple[int, date], str]:
    days = {tick.date for tick in ticks}
    routes = (route for route in state.routes.values() if route.date in days)
    return {(site, day): crew for day, crew, stops, *_ in routes for site in stops}


def clashes(old: State, new: State, ticks: Sequence[Tick], *, is_searched: bool) -> list[str]:
    """The ticks since `old` that stand in the way of a change, in words.

    A search leaves a route that is under way alone, so it must know of all those that are.
    """
    before, after = _crews_at(old, ticks), _crews_at(new, ticks)
    found = []
    for key, tick in {(tick.site, tick.date): tick for tick in ticks}.items():
        was, now = (own.routes.get((tick.date, tick.crew)) for own in (old, new))
        is_begun = was and not old.is_under_way(was) and was.stops != (now and now.stops)
        is_moved = before.get(key) != after.get(key) or (is_searched and is_begun)
        is_done = tick.outcome == Outcome.DONE
        if (is_done and is_moved) or old.visits.get(key) != new.visits.get(key):
            verb = "done" if is_done else "reported on"
            found.append(f"{quote(tick.crew)} has {verb} {quote(old.places[tick.site].name)}")
    return found
