"""What the coming routes come to, who is late in them, and whom a change must be told to."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from ihrrp_jax.planner.plan.changes import Call, Move
from ihrrp_jax.planner.replanning.moves import moves_of_site
from ihrrp_jax.project.dues import Due, dues_of, from_day, promises_by_site, stand_ins_by_site
from ihrrp_jax.project.past import Past, open_misses, past_of
from ihrrp_jax.project.records import ONE_DAY, DayRoute, State

_BY_HAND = "A visit was moved by hand."
_OVERDUE = "It is overdue already."
_LOST = "To make up for it, move it to another date."


class Late(NamedTuple):
    """A site that is late: by when a visit is due and when it comes, if either has a date."""

    site: str
    due: date | None
    comes: date | None
    reason: str


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The routes from today to the plan's end.

    Attributes:
        first_day: The first date that counts.
        last_day: The last.
        driving_minutes: Of all routes.
        routes: How many there are.
        visits: How many visits they make.
        hours: Each crew's duty.
        late: The visits that come late or not at all.
    """

    first_day: date
    last_day: date
    driving_minutes: float
    routes: int
    visits: int
    hours: Mapping[str, float]
    late: tuple[Late, ...]

    @property
    def late_sites(self) -> list[str]:
        """The names of the sites that have such a visit."""
        return list(dict.fromkeys(late.site for late in self.late))


class Appraisal(NamedTuple):
    """A state from a day on, with its past and each site's late visits."""

    state: State
    start: date
    past: Past
    late: Mapping[int, list[Late]]

    @classmethod
    def of(cls, state: State, start: date) -> "Appraisal":
        """That of a state."""
        past = past_of(state, start)
        return cls(state, start, past, late_visits(state, start, past))

    def changed_to(self, new: State) -> "Appraisal":
        """That of a later state. If the past is the same, only changed sites are judged anew."""
        old, start = self.state, self.start
        keys = _differing(old.routes, new.routes)
        is_same_log = old.visits is new.visits and old.logged_days is new.logged_days
        if (
            not is_same_log
            or old.facts.until != new.facts.until
            or any(k[0] <= start for k in keys)
        ):
            return self.of(new, start)
        routes = (own.routes[key] for own in (old, new) for key in keys if key in own.routes)
        sites = {site for route in routes for site in route.stops}
        sites |= _differing(old.places, new.places) | _differing(old.standings, new.standings)
        sites |= {key[0] for key in _differing(old.promises, new.promises)}
        sites |= {key[0] for key in _differing(old.pins, new.pins)}
        others = {site: late for site, late in self.late.items() if site not in sites}
        return Appraisal(new, start, self.past, others | late_visits(new, start, self.past, sites))


def _differing(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> set[Any]:
    return {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}


def figures_of(appraisal: Appraisal) -> Figures:
    """What a state's coming routes come to."""
    state, start = appraisal.state, appraisal.start
    routes = sorted(state.routes_from(start))
    hours = dict.fromkeys(state.facts.crews, 0.0)
    for route in routes:
        hours[route.crew] = hours.get(route.crew, 0.0) + route.duty_minutes / 60
    late = [late for own in appraisal.late.values() for late in own]
    return Figures(
        first_day=start,
        last_day=state.facts.until,
        driving_minutes=sum(route.driving_minutes for route in routes),
        routes=len(routes),
        visits=sum(state.places[site].kind == "site" for route in routes for site in route.stops),
        hours=hours,
        late=tuple(sorted(late, key=lambda late: (late.due or date.min, late.site))),
    )


def late_visits(
    state: State, start: date, past: Past, sites: Collection[int] | None = None
) -> dict[int, list[Late]]:
    """By site, those from a day on; of all sites or some."""
    coming: dict[int, list[date]] = {}
    for route in state.routes_from(start):
        for site in route.stops:
            if route.date > start or not state.is_missed(site, start):
                coming.setdefault(site, []).append(route.date)
    stand_ins = stand_ins_by_site(state)
    found = {}
    promises = promises_by_site(state)
    end = state.facts.until + ONE_DAY
    for site in state.places if sites is None else sites:
        place = state.places[site]
        if not (place.is_listed and (standing := state.standings.get(site))):
            continue
        visits = sorted({*past.made.get(site, ()), *coming.get(site, ())})
        moved = stand_ins.get(site, {})
        dues = dues_of(
            from_day(promises.get(site, ()), visits, start),
            visits,
            past.unmade.get(site, ()),
            moved,
            end,
        )
        is_moved = any(day != own and max(day, own) >= start for day, own in moved.items())
        reason = _BY_HAND if is_moved else standing.trouble or ""
        # One that was missed counts until the site has had its next visit.
        done = [*past.made.get(site, ()), *([start] if state.is_done(site, start) else [])]
        waits_since = max(done, default=date.min) if site in coming else start - ONE_DAY
        late = [
            Late(place.name, due.by, due.made, _why(due, reason, start, is_moved=is_moved))
            for due in dues
            if not due.is_on_time and ((due.made or due.by) > waits_since or due.is_open)
        ]
        if late or standing.is_lasting:
            found[site] = late or [Late(place.name, None, None, standing.trouble or "")]
    return found


def _why(due: Due, reason: str, start: date, *, is_moved: bool) -> str:
    if due.by >= start or (is_moved and due.made):
        return reason
    return _OVERDUE if due.made or due.is_open else _LOST


def calls_in(routes: Iterable[DayRoute]) -> dict[int, dict[date, Call]]:
    """By site and date, when these routes call."""
    calls: dict[int, dict[date, Call]] = {}
    for route in routes:
        for site, start in zip(route.stops, route.starts, strict=True):
            calls.setdefault(site, {})[route.date] = Call(route.date, start, route.crew)
    return calls


def moves_between(before: State, after: State, start: date) -> tuple[Move, ...]:
    """By date, the visits whose day, crew or time has changed. A missed one counts as moved."""
    old, new = (
        calls_in(route for route in own.routes_from(start) if other.routes.get(route[:2]) != route)
        for own, other in ((before, after), (after, before))
    )
    if before.visits is not after.visits or before.logged_days is not after.logged_days:
        for site, call in _newly_missed(before, after, start):
            old.setdefault(site, {})[call.date] = call
    moves = []
    shared = (min(before.facts.until, after.facts.until) - start).days + 1
    for site in old.keys() | new.keys():
        place, standing = after.places[site], after.standings.get(site)
        was, now = (
            {
                (day - start).days: call
                for day, call in sorted(own.get(site, {}).items())
                if not after.is_done(site, day)
            }
            for own in (old, new)
        )
        # However far a visit is moved by hand, it is one move.
        is_pinned = any(key not in before.pins for key in after.pins if key[0] == site)
        period = None if is_pinned or standing is None else standing.period and standing.period + 1
        if place.kind == "site":
            moves += [Move(place.name, *pair) for pair in moves_of_site(was, now, period, shared)]
    return tuple(sorted(moves, key=lambda move: (move.first_date, move.site)))


def changed_routes(before: State, after: State, start: date) -> tuple[tuple[date, str], ...]:
    """The date and the crew of each route whose stops or times differ, as far as both plan."""
    last = min(before.facts.until, after.facts.until)

    def stops(state: State, key: tuple[date, str]) -> object:
        return (route := state.routes.get(key)) and (route.stops, route.starts)

    keys = (key for key in _differing(before.routes, after.routes) if start <= key[0] <= last)
    return tuple(sorted(key for key in keys if stops(before, key) != stops(after, key)))


def _newly_missed(before: State, after: State, start: date) -> Iterator[tuple[int, Call]]:
    known = past_of(before, start).unmade
    missed = {
        (site, day)
        for site, day in open_misses(past_of(after, start)).items()
        if day < start and day not in known.get(site, ())
    }
    days = {day for _, day in missed}
    calls = calls_in(route for route in after.routes.values() if route.date in days)
    return ((site, calls[site][day]) for site, day in missed if day in calls.get(site, ()))
