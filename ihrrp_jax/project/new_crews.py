"""Gives a crew without work its share. The least driving alone might leave it at home."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.project.desk import Desk
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import DayRoute, State, keyed


def with_work_for(posed: Posed, crews: Sequence[str]) -> tuple[State, list[Notice]]:
    """Each takes over whole weekdays from others, so no site changes its dates."""
    for crew in crews:
        while (state := _with_a_weekday(posed, crew)) is not None:
            posed = replace(posed, state=state)
    busy = {route.crew for route in posed.routes}
    return posed.state, Note.NO_WORK.naming(crew for crew in crews if crew not in busy)


def _with_a_weekday(posed: Posed, crew: str) -> State | None:
    """Of the weekdays that make the hours more even, the one that adds least driving."""
    desk, c, state = Desk(posed), posed.crews[crew], posed.state
    hours = defaultdict[str, float](float)
    groups = defaultdict[tuple[int, str], list[DayRoute]](list)
    for route in posed.routes:
        hours[route.crew] += route.duty_minutes
    for route in (route for route in posed.routes if _may_take(desk, c, route)):
        groups[route.date.weekday(), route.crew].append(route)

    def rank(key: tuple[int, str]) -> tuple[int, float, float]:
        routes = groups[key]
        time = desk.rules.problem.time
        rules = desk.rules
        paths = (
            [rules.path(Route(own, posed.driven(r).stops)) for own in (c, posed.crews[key[1]])]
            for r in routes
        )
        added = sum(time[a[:-1], a[1:]].sum() - time[b[:-1], b[1:]].sum() for a, b in paths)
        return round(added / 60 / len(routes)), -hours[key[1]], -sum(r.duty_minutes for r in routes)

    evening = [
        key
        for key, own in groups.items()
        if sum(r.duty_minutes for r in own) <= hours[key[1]] - hours[crew] - 1 or not hours[crew]
    ]
    if not evening:
        return None
    weekday, giver = min(evening, key=rank)
    for route in groups[weekday, giver]:
        day = posed.day(route.date)
        desk.put(day, Route(posed.crews[giver], ()))
        desk.put(day, desk.timed(day, c, posed.driven(route).stops)[0])
    usual = [
        r
        for r in state.cycle.values()
        if (r.day % 7, r.crew) == (weekday, giver) and (r.day, crew) not in state.cycle
    ]
    if len(groups[weekday, giver]) * 2 <= sum(
        (r.date.weekday(), r.crew) == (weekday, giver) for r in posed.routes
    ):
        usual = []
    cycle = [
        route._replace(crew=crew) if route in usual else route for route in state.cycle.values()
    ]
    return replace(desk.finished()[0], cycle=keyed(cycle))


def _may_take(desk: Desk, crew: int, route: DayRoute) -> bool:
    posed, day = desk.posed, desk.posed.day(route.date)
    if (
        desk.stops(day, crew)
        or posed.is_fixed(route)
        or any((s, route.date) in posed.state.pins for s in route.stops)
    ):
        return False
    stops = posed.driven(route).stops
    return (
        bool(posed.bare.rules.has_skills[list(stops), crew].all())
        and not desk.timed(day, crew, stops)[1]
    )
