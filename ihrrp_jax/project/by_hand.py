"""Stops that are moved, pinned and put in order by hand. No search runs, so nothing else moves."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.notices import listing, some
from ihrrp_jax.project.desk import Desk, Trial
from ihrrp_jax.project.figures import late_visits
from ihrrp_jax.project.planning import Draft
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import DayRoute, Pin, Place, State, keyed
from ihrrp_jax.project.typed import check_is_ahead, find_crew, find_site, site_named

_DATES_SHOWN = 6


def route_of_visit(state: State, site: Place, day: date) -> DayRoute:
    """The route with a visit that is still to come."""
    if (route := state.route_with(site.number, day)) is None:
        days = sorted(r.date for r in state.routes.values() if site.number in r.stops)
        near = sorted(sorted(days, key=lambda own: abs(own - day))[:_DATES_SHOWN])
        cure = f"It has one on {some(list(map(str, near)))}" if near else "None is planned"
        raise InputError(f"{quote(site.name)} has no visit on {date_text(day)}. {cure}.")
    if state.is_done(site.number, day):
        raise InputError(f"The log has the visit to {quote(site.name)} on {day} as done.")
    return route


def route_of_crew(state: State, crew: str, day: date) -> DayRoute:
    """A crew's route."""
    if (day, crew) not in state.routes:
        raise InputError(f"{quote(crew)} has no route on {date_text(day)}.")
    return state.routes[day, crew]


def moved(
    posed: Posed, site: Place, day: date, new_day: date, time: int | None, crew: str | None
) -> Draft:
    """A visit on another date, or with another time or crew, and pinned there."""
    state, v = posed.state, posed.nodes.get(site.number, 0)
    if state.is_missed(site.number, new_day):
        cure = "Give another date, or erase that entry first"
        raise InputError(f"The log has {quote(site.name)} on {new_day} as not done. {cure}.")
    is_open = (site.number, day) in state.surprises and state.is_missed(site.number, day)
    if is_open:  # The move answers it.
        state = state.surprised_by({*state.surprises} - {(site.number, day)})
        posed = replace(posed, state=state)
    if day != new_day and ((is_open and day < posed.start) or _is_lost(posed, site.number, day)):
        _check_is_free(state, site, new_day)
        return placed(posed, site.number, new_day, time, crew, stands_for=day)
    check_is_ahead(state, day, posed.start)
    old, pins = route_of_visit(state, site, day), dict(state.pins)
    if new_day != day:
        _check_is_free(state, site, new_day)
    earlier = pins.pop((site.number, day), Pin(site.number, day, day))
    time = earlier.time if time is None and new_day == day else time
    pins |= keyed([Pin(site.number, new_day, earlier.stands_for, time)])
    desk = Desk(replace(posed, state=replace(state, pins=pins)))
    d, c = posed.day(day), posed.crews[old.crew]
    route, faults = desk.timed(d, c, desk.stops(d, c))
    if new_day == day and crew in (None, old.crew) and not desk.unheard_of(d, c, faults):
        desk.put(d, route)
    else:
        desk.take_out(d, c, [v])
        _put_in(desk, v, posed.day(new_day), crew, usual=c, stays=new_day == day)
    state, faults = desk.finished()
    return Draft(state, faults=faults)


def _is_lost(posed: Posed, site: int, day: date) -> bool:
    """Whether a visit was missed on a day or due by it, and no later one makes up for it."""
    is_missed = day <= posed.start and day in posed.past.unmade.get(site, ())
    if not is_missed and posed.state.route_with(site, day):
        return False
    late = late_visits(posed.state, posed.start, posed.past, [site]).get(site, ())
    return any(own.due and not own.comes and (is_missed or own.due == day) for own in late)


def _check_is_free(state: State, site: Place, day: date) -> None:
    if state.route_with(site.number, day):
        raise InputError(f"{quote(site.name)} has a visit on {date_text(day)} already.")


def placed(
    posed: Posed,
    site: int,
    day: date,
    time: int | None,
    crew: str | None,
    stands_for: date | None = None,
) -> Draft:
    """A visit that had no date, pinned on one."""
    pins = {**posed.state.pins, **keyed([Pin(site, day, stands_for or day, time)])}
    desk = Desk(replace(posed, state=replace(posed.state, pins=pins)))
    _put_in(desk, posed.nodes[site], posed.day(day), crew)
    state, faults = desk.finished()
    return Draft(state, faults=faults)


def _put_in(
    desk: Desk, v: int, day: int, crew: str | None, usual: int = 0, *, stays: bool = False
) -> None:
    """Without a crew it takes the site's own if that has room, and else the cheapest."""
    crews = (desk.crews_at_work(day) or [usual]) if crew is None else [desk.posed.crews[crew]]
    trials = list(filter(None, (desk.insertion(day, c, v, must_fit=True) for c in crews)))
    trials = trials or list(filter(None, (desk.insertion(day, c, v) for c in crews)))
    is_own = desk.posed.bare.rules.has_skills[v]

    def rank(trial: Trial) -> tuple[Any, ...]:
        faults, amount, cost = trial.badness
        is_usual = trial.route.crew == usual
        lacks_skill = not is_own[trial.route.crew]
        return faults, amount, lacks_skill, stays and not is_usual, cost, not is_usual

    desk.put(day, min(trials, key=rank).route)


def reordered(posed: Posed, crew: str, day: date, names: Sequence[Any]) -> Draft:
    """A route with some of its stops first, in this order. The others follow as they were."""
    state, first = posed.state, list[int]()
    rest = list(route_of_crew(state, crew, day).stops)
    for name in names:
        if (place := find_site((state.places[site] for site in rest), name)) is None:
            left = listing([state.places[site].name for site in rest], 30) or "none"
            raise InputError(
                f"{quote(name)} is no further stop of that route. Those left are {left}."
            )
        rest.remove(place.number)
        first.append(place.number)
    desk, slot = Desk(posed), (posed.day(day), posed.crews[crew])
    desk.put(slot[0], desk.timed(*slot, [posed.nodes[site] for site in first + rest])[0])
    state, faults = desk.finished(ordered=[slot])
    return Draft(state, faults=faults)


def released(state: State, name: Any, day: date) -> tuple[State, str]:
    """The state with a site's visit or a crew's route free again; and the name of that one."""
    place, crew = find_site(state.places.values(), name), find_crew(state, name)
    if crew and not (place and state.route_with(place.number, day)):
        route = route_of_crew(state, crew, day)
        return _released(state, route, route.stops), crew
    place = site_named(state, name)
    return _released(state, route_of_visit(state, place, day), [place.number]), place.name


def _released(state: State, route: DayRoute, sites: Sequence[int]) -> State:
    pins = {
        key: pin
        for key, pin in state.pins.items()
        if pin.date != route.date or pin.site not in sites
    }
    if len(pins) == len(state.pins) and not route.is_fixed:
        raise InputError(f"Nothing there was set by hand on {date_text(route.date)}.")
    free = route._replace(is_ordered=False, faults=())
    return replace(state, pins=pins, routes={**state.routes, **keyed([free])})
