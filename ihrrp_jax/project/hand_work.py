"""What was set by hand, or is under way, checked against the tables and the log as they are now."""

from dataclasses import replace

from ihrrp_jax.model.route_times import Rule
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.project.desk import Desk
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import Pin, State, keyed


def with_hand_work_checked(posed: Posed) -> tuple[Posed, list[Notice]]:
    """The problem without the pins and the fixed routes that no longer hold."""
    state, start = posed.state, posed.start
    pins = {key: pin for key, pin in state.pins.items() if pin.date < start or _holds(posed, pin)}
    orphans = [route for route in posed.routes if route.crew not in posed.crews]
    notices = [
        Note.ROUTE_RELEASED(fault=f"{date_text(route.date)}, {route.crew}: the crew is gone.")
        for route in orphans
        if route.is_fixed
    ]
    # No other crew is to make the stops that are done.
    left = (r.without(site for site in r.stops if state.is_done(site, r.date)) for r in orphans)
    state = replace(state, pins=pins, routes={**state.routes, **keyed(left)})
    posed, freed = _with_fixed_routes_checked(replace(posed, state=state))
    return posed, notices + freed


def _holds(posed: Posed, pin: Pin) -> bool:
    """Not if its site is gone, its visit has failed, or its job was done ahead of it."""
    if (v := posed.nodes.get(pin.site)) is None or pin.date in posed.past.unmade.get(pin.site, ()):
        return False
    job, made = posed.history.calls.get(v), posed.past.made.get(pin.site, ())
    return not (job and made and job.since <= made[-1] < pin.date)


def _with_fixed_routes_checked(posed: Posed) -> tuple[Posed, list[Notice]]:
    """They lose the stops that failed or are gone, and are freed if a new rule fails."""
    state, start, notices = posed.state, posed.start, []
    if not (fixed := list(filter(posed.is_fixed, posed.routes))):
        return posed, []
    desk, freed = Desk(posed), []
    for route in fixed:
        day, crew = posed.day(route.date), posed.crews[route.crew]
        desk.take_out(day, crew, posed.by_hand.turned_away if day == 0 else ())
        faults = desk.unheard_of(day, crew, desk.timed(day, crew, desk.stops(day, crew))[1])
        if day == 0 and state.is_under_way(route):
            is_off = any(fault.rule == Rule.WORKDAY for fault in faults)
            open_stops = [site for site in route.stops if is_off and not state.is_done(site, start)]
            desk.take_out(day, crew, (posed.nodes[s] for s in open_stops if s in posed.nodes))
        elif faults:
            freed.append(route._replace(is_ordered=False, faults=()))
            notices.append(Note.ROUTE_RELEASED(fault=faults[0].text))
    timed = desk.finished()[0].routes
    routes = [route for route in state.routes.values() if route not in fixed]
    routes += [timed[route[:2]] for route in fixed if route[:2] in timed]
    return replace(posed, state=replace(posed.state, routes=keyed(routes + freed))), notices


def lost_pins(posed: Posed, planned: State) -> list[Pin]:
    """Those that a search could not keep."""
    stops = {(site, r.date) for r in planned.routes_from(posed.start) for site in r.stops}
    return [
        pin for key, pin in posed.state.pins.items() if pin.date >= posed.start and key not in stops
    ]
