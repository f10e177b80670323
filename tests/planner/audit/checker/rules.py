"""What a case's rules mean, before any plan: who may go where, when, and how often."""

import math
from dataclasses import replace
from datetime import timedelta
from itertools import combinations, pairwise

from tests.planner.audit.cases import DAY, HOLIDAYS, PERIODS, RATES, dates_in

EARTH_KM = 6371.0
WEEK = range(7)


def drive(case, origin, destination):
    """Minutes from one named place to another."""
    if case.matrix:
        return case.matrix[origin, destination]
    degrees = (*case.place(origin).position, *case.place(destination).position)
    lat1, lon1, lat2, lon2 = map(math.radians, degrees)
    north, east = math.sin((lat2 - lat1) / 2), math.sin((lon2 - lon1) / 2)
    km = 2 * EARTH_KM * math.asin(math.sqrt(north**2 + math.cos(lat1) * math.cos(lat2) * east**2))
    return 60 * km * case.detour / case.speed


def service(case, place):
    return place.service or (0 if "depot" in place.kind else case.service or 5)


def is_closed(case, day):
    return day in HOLIDAYS.get(case.holidays, ()) or day in dates_in(case.closed)


def closed_days(case):
    return {day for day in case.dates if is_closed(case, day)}


def works(case, crew, day):
    is_off = is_closed(case, day) or day in dates_in(crew.away)
    return day.weekday() in crew.days and not is_off


def crews_for(case, site):
    skilled = [crew for crew in case.crews if set(site.needs) <= set(crew.skills)]
    return [crew for crew in skilled if site.crew in (None, crew.name)]


def has_capacities(case):
    return any(crew.capacity for crew in case.crews)


def load(site, gap):
    return min((site.load or 0) + (site.fill or 0) * gap, site.size or math.inf)


def takes_weekday(place, weekday):
    return weekday in (place.days or WEEK) and weekday not in place.closed_days


def own_spans(place, weekday):
    """The spans that begin on a weekday."""
    if place.hours_by_weekday:
        return list(place.hours_by_weekday.get(weekday % 7, ()))
    if place.lunch:
        ((opens, closes),) = place.hours
        return [(opens, place.lunch[0]), (place.lunch[1], closes)]
    return list(place.hours) or [(-math.inf, math.inf)]


def spans(place, weekday):
    """The spans that a shift of that weekday can meet, on its own clock."""
    return [
        (opens + DAY * later, closes + DAY * later)
        for later in (-1, 0, 1)
        for opens, closes in own_spans(place, weekday + later)
    ]


def has_long_span(case, site):
    lengths = [closes - opens for weekday in WEEK for opens, closes in own_spans(site, weekday)]
    return max(lengths) >= service(case, site)


def is_in_weeks(case, site, day):
    if not site.weeks:
        return True
    if case.week_names == "odd and even":
        return 2 - day.isocalendar().week % 2 in site.weeks
    if case.week_names == "numbered":
        return (day - monday_of(case.first_day)).days // 7 % 2 + 1 in site.weeks
    return (day.day + 6) // 7 in site.weeks


def is_in_season(season, day):
    first, last = season
    today = day.month, day.day
    return first <= today <= last if first <= last else today >= first or today <= last


def on_date(place, day):
    """The place with the hours that it has on a date."""
    if place.other_hours and is_in_season(place.other_hours[0], day):
        return replace(place, hours=place.other_hours[1])
    return place


def is_shut(place, day):
    is_off = place.off_season and is_in_season(place.off_season, day)
    return is_off or any(first <= day <= last for first, last in place.closed_dates)


def monday_of(day):
    return day - timedelta(day.weekday())


def is_open(case, site, day):
    is_usual_day = takes_weekday(site, day.weekday()) and is_in_weeks(case, site, day)
    return is_usual_day and not is_shut(site, day)


def shared_weekdays(case, site):
    """The weekdays on which the site is open and one of its crews works."""
    worked = {weekday for crew in crews_for(case, site) for weekday in crew.days}
    return [day for day in sorted(worked) if takes_weekday(site, day) and own_spans(site, day)]


def can_serve_alone(case, crew, site, weekday):
    """Whether the hours allow a route to this site alone, with no break and no unloading."""
    there, home = drive(case, crew.start, site.name), drive(case, site.name, crew.end)
    stay = service(case, site)
    if weekday not in crew.days or not takes_weekday(site, weekday):
        return False
    return there + stay + home <= crew.shift and any(
        max(opens, crew.earliest + there) + stay <= min(closes, crew.latest - home)
        for opens, closes in own_spans(site, weekday)
    )


def longest_gap(days, cycle=7):
    return max(b - a for a, b in pairwise([*days, days[0] + cycle]))


def follows_own_dates(site):
    """With an end to the plan, a period of over five weeks skips the turns it does not need."""
    return PERIODS.get(site.every, 0) > 35


def reachable_weekdays(case, site):
    crews = crews_for(case, site)
    return [day for day in WEEK if any(can_serve_alone(case, crew, site, day) for crew in crews)]


def periods(case, site):
    """The longest gap that is on time. A rate that the site's days do not allow has none.

    A rate may have several if the site is open on days on which no crew can come in time, as the
    manual does not say whether those days count.
    """
    if site.every in PERIODS:
        return {PERIODS[site.every]}
    if site.patterns:
        return {max(map(longest_gap, site.patterns))}
    reachable = reachable_weekdays(case, site)
    longest = reachable and evenest_gap(site.every, reachable)
    if not longest:
        return set()
    return set(range(evenest_gap(site.every, shared_weekdays(case, site)), longest + 1))


def evenest_gap(rate, weekdays):
    visits, cycle = (len(weekdays), 7) if rate == "daily" else RATES[rate]
    days = [day for day in range(cycle) if day % 7 in weekdays]
    return min((longest_gap(choice, cycle) for choice in combinations(days, visits)), default=None)
