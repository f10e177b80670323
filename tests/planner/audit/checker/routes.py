"""The rules that each route must keep on its own."""

from collections import Counter
from itertools import pairwise

from tests.planner.audit.cases import dates_in
from tests.planner.audit.checker import rules, sold

# Times are shown rounded up, so a difference may lack up to a minute. The rest is for the
# earth's radius, which the manual does not give.
ROUNDING = 1.02


def route_faults(plan):
    counts = Counter(str(route) for route in plan.routes)
    yield from (("one route a day", name) for name, count in counts.items() if count > 1)
    for route in plan.routes:
        for check in (
            crew_faults,
            travel_faults,
            break_faults,
            stop_faults,
            trip_faults,
            limit_faults,
        ):
            yield from ((rule, f"{route}: {text}") for rule, text in check(plan.case, route))


def crew_faults(case, route):
    crew, row = route.crew, route.stops[0].row
    if route.date not in case.dates:
        yield "dates", "outside the plan's dates"
    if route.date.weekday() not in crew.days:
        yield "crew's days", "it does not work then"
    if route.date in rules.closed_days(case):
        yield "closed day", "nobody works then"
    if route.date in dates_in(crew.away):
        yield "away", "it is away"
    if route.leave < crew.earliest or route.back > crew.latest:
        yield "crew's hours", f"out from minute {route.leave} to {route.back}"
    if route.back - route.leave > crew.shift:
        yield "shift", f"{route.back - route.leave} minutes on duty"
    if (row.get("from", crew.start), row.get("to", crew.end)) != (crew.start, crew.end):
        yield "bases", f"from {row['from']} to {row['to']}"


def travel_faults(case, route):
    departures = [route.leave, *(stop.departure for stop in route.stops)]
    arrivals = [*(stop.arrival for stop in route.stops), route.back]
    for number, (origin, destination) in enumerate(pairwise(route.names)):
        needed = rules.drive(case, origin, destination)
        if route.break_ and route.break_[0] == number:
            _, start, end = route.break_
            needed += end - start
            if start < departures[number] or end > arrivals[number]:
                yield "break", f"not between {origin} and {destination}"
        allowed = arrivals[number] - departures[number]
        if allowed < needed - (0 if case.matrix else ROUNDING):
            yield "travel", f"{allowed} minutes to {destination}, which takes {needed:.1f}"


def break_faults(case, route):
    if not route.crew.break_:
        if route.break_:
            yield "break", "the crew has none"
        return
    length, earliest, latest = route.crew.break_
    if route.break_:
        _, start, end = route.break_
        if end - start != length or not earliest <= start <= latest:
            yield "break", f"from minute {start} to {end}"
    elif route.leave < latest < route.back:
        yield "break", "none is taken"


def stop_faults(case, route):
    for stop in route.stops:
        own_day = sold.own_day(case, stop.place, route.date)
        place, weekday = rules.on_date(stop.place, own_day), own_day.weekday()
        if stop.start < stop.arrival or stop.departure - stop.start != rules.service(case, place):
            yield "service", f"{place.name} from minute {stop.start} to {stop.departure}"
        if not any(a <= stop.start and stop.departure <= b for a, b in rules.spans(place, weekday)):
            yield "hours", f"{place.name} from minute {stop.start} to {stop.departure}"
        if not rules.takes_weekday(place, weekday):
            yield "days", place.name
        if not rules.is_in_weeks(case, place, route.date):
            yield "weeks", place.name
        if rules.is_shut(place, route.date):
            yield "closed dates", place.name
        if not set(place.needs) <= set(route.crew.skills):
            yield "skills", place.name
        if place.crew not in (None, route.crew.name):
            yield "own crew", place.name


def limit_faults(case, route):
    crew, stops = route.crew, sum(stop.place.kind == "site" for stop in route.stops)
    minutes = sum(rules.drive(case, *leg) for leg in pairwise(route.names))
    used = {"max_stops": stops, "max_driving": minutes, "max_km": minutes * case.speed / 60}
    for limit, amount in used.items():
        if (most := getattr(crew, limit)) and amount > most * 1.002:
            yield limit.replace("_", " "), f"{amount:.1f}, for {most}"


def trip_faults(case, route):
    """Sums the loads as written. Those of the sites are checked against their gaps elsewhere."""
    tips = case.of_kind("unload") if rules.has_capacities(case) else []
    aboard = 0
    for stop in route.stops:
        moved = float(stop.row.get("load") or 0)
        if stop.place.kind == "site":
            aboard += moved
        else:
            if stop.place not in (tips or case.of_kind("depot")):
                yield "unloading", f"at {stop.place.name}"
            if moved != aboard:
                yield "trip load", f"{moved} is unloaded, of {aboard}"
            aboard = 0
        if float(stop.row.get("trip_load") or 0) != aboard:
            yield "trip load", f"{stop.row['trip_load']} at {stop.place.name}, for {aboard}"
        if route.crew.capacity and aboard > route.crew.capacity:
            yield "capacity", f"{aboard} at {stop.place.name}"
    ends_at_tip = any(tip.name in route.names[-2:] for tip in tips)
    if tips and route.crew.returns_empty is not False and not ends_at_tip:
        yield "returns empty", f"it ends at {route.stops[-1].place.name}"
