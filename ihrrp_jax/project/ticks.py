"""What crews report from the road goes into the log at once. The routes wait for the office."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from ihrrp_jax.model.errors import quote
from ihrrp_jax.project.records import Claim, Outcome, State, Tick, Visit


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
        if tick.outcome == Outcome.MISSED and planned.get(key, tick.crew) != tick.crew:
            tick = tick._replace(outcome="")  # The stop is another crew's by now.
        if claims := _claims(visits.pop(key, None), tick):
            visits[key] = _entry(*key, claims)
        if is_made(key) != was_made:  # A second change brings it back to what the plan assumes.
            surprises ^= {key}
    facts = state.facts._replace(last_tick=ticks[-1].id)
    return replace(state, facts=facts, visits=visits).surprised_by(surprises)


def _claims(old: Visit | None, tick: Tick) -> list[Claim]:
    """A tick replaces only what its own crew has ticked."""
    claims = [] if old is None else list(map(Claim._make, old.claims or [(False, *old[2:-1])]))
    others = [own for own in claims if not (own.is_ticked and own.crew == tick.crew)]
    return others + [Claim(True, *tick[3:])] * bool(tick.outcome)


def _entry(site: int, day: date, claims: list[Claim]) -> Visit:
    """The first to have a visit as done is right, or else the first to have it as missed."""
    first, *others = sorted(claims, key=lambda own: list(Outcome).index(Outcome(own.outcome)))

    def words(own: Claim) -> str:
        said = ", ".join(filter(None, [own.outcome, own.reason, own.note]))
        return f"{own.crew if own.is_ticked else 'The office'} said: {said}"

    notes = [first.note, *(words(own) for own in others if own.outcome != Outcome.ASSUMED)]
    stored = tuple(map(tuple, claims)) * any(own.is_ticked for own in claims)
    return Visit(site, day, *first[1:-1], "; ".join(filter(None, notes)), stored)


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
