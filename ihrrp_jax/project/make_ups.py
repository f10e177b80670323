"""Takes back the visits that made up for one which turns out to have been made."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.project.desk import Desk
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import State


def without_make_ups(posed: Posed, sites: Iterable[int]) -> State:
    """A search would keep them, since they have been announced."""
    desk = Desk(posed)
    for v in (posed.nodes[site] for site in sites if site in posed.nodes):
        service = desk.diary.services[v - 1]
        if not isinstance(service, ByGaps) or service.last is None:
            continue
        held = {*service.turns(0, desk.almanac.num_days), *service.stand_ins, *service.fixed}
        days = sorted(service.announced)
        for day, following in pairwise(days):
            if day in held or following - service.last > service.period:
                break
            desk.take_out(day, service.announced[day], [v])
    return desk.finished()[0]


def without_needless_visits(posed: Posed) -> State:
    """Those that stand for one which a crew has made after all, even if they were moved by hand."""
    state = posed.state
    made = {key for key in state.surprises if state.counts_as_made(*key) and key[0] in posed.nodes}
    if not made:
        return state
    desk, pins = Desk(posed), dict(state.pins)
    for key, pin in state.pins.items():
        is_open = pin.date >= posed.start and not state.is_done(*key)
        if is_open and (pin.site, pin.stands_for) in made:
            route = state.route_with(*pins.pop(key)[:2])
            if route and route.crew in posed.crews:
                desk.take_out(posed.day(pin.date), posed.crews[route.crew], [posed.nodes[pin.site]])
    posed = replace(posed, state=replace(desk.finished()[0], pins=pins))
    return without_make_ups(posed, {site for site, _ in made})
