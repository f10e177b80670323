"""What a contract sells. `dateutil` works out the calendar's rules."""

import math
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import groupby, pairwise

from dateutil.relativedelta import relativedelta
from dateutil.rrule import MONTHLY, rrule, rrulestr, weekday

from tests.planner.audit.cases import CALENDAR, ONE_OFF, YEARLY, dates_in
from tests.planner.audit.checker import rules

FIRST, LAST = date(2029, 1, 1), date(2032, 12, 31)  # Well around every case.
LONGEST_SLIP, EARLY = 14, timedelta(3)


def month_days(case, site):
    if case.week_names == "of the month" and site.weeks:
        return [(week, day) for week in site.weeks for day in site.days]
    return site.month_days


def count_of(case, site):
    """Its visits in so many months, if they are counted."""
    if month_days(case, site):
        return (CALENDAR | {"2 weeks": (2, 1)}).get(site.every)
    return (YEARLY | (CALENDAR if case.months == "calendar" else {})).get(site.every)


def by_gaps(case):
    """The sites that were sold a longest gap."""
    return [
        site
        for site in case.sites
        if not (site.every in ONE_OFF or count_of(case, site) or has_fixed_dates(case, site))
    ]


def has_fixed_dates(case, site):
    if own := month_days(case, site):
        visits, months = count_of(case, site) or (len(own), 1)
        return visits >= months * len(own)
    return bool(site.rule or site.workday)


def is_in_term(site, day):
    is_in_season = not site.season or rules.is_in_season(site.season, day)
    return is_in_season and (site.start or FIRST) <= day <= (site.end or LAST)


def midnight(day):
    return datetime.combine(day, time())


def dates_of(rule):
    return [each.date() for each in rule.between(midnight(FIRST), midnight(LAST), inc=True)]


def calendar_dates(case, site):
    """Those that its rule or its days of the month name."""
    if site.rule:
        monday = rules.monday_of(case.kept_from or case.first_day)
        start = site.start or site.last_visit or site.next_visit or site.due or monday
        return dates_of(rrulestr(site.rule, dtstart=midnight(start)))
    if site.workday:
        weekdays = {day for crew in case.crews for day in crew.days}
        days = dates_of(rrule(MONTHLY, midnight(FIRST), byweekday=weekdays))
        months = groupby((d for d in days if not rules.is_closed(case, d)), lambda d: d.month)
        return [(min if site.workday == 1 else max)(own) for _, own in months]
    weekdays = [weekday(day, number) for number, day in month_days(case, site)]
    return dates_of(rrule(MONTHLY, midnight(FIRST), byweekday=weekdays))


def parts(case, site):
    """The dates of each equal part of its years, seasons, quarters or months."""
    (visits, months), anchor, season = count_of(case, site), FIRST, ()
    if months == 12:
        season = site.season
        anchor = date(FIRST.year, *season[0]) if season else site.start or FIRST
    edges = [anchor + relativedelta(months=n) for n in range(0, 49, months)]
    for first, following in pairwise(edges):
        days = dates_in([(first, following - timedelta(1))])
        days = [day for day in days if not season or rules.is_in_season(season, day)]
        yield from (
            days[k * len(days) // visits : (k + 1) * len(days) // visits] for k in range(visits)
        )


def mean_gap(case, site):
    if not count_of(case, site) or has_fixed_dates(case, site):
        return 0
    lengths = list(map(len, parts(case, site)))
    return sum(lengths) / len(lengths)


def parts_owed(case, site):
    """Each stretch of its term has its fullest parts: as many as it is long, and at least one."""
    is_yearly, every_part = count_of(case, site)[1] == 12, list(parts(case, site))
    term = replace(site, season=()) if is_yearly else site  # Those parts lie in the season.
    for is_on, days in groupby(dates_in([(FIRST, LAST)]), lambda day: is_in_term(term, day)):
        stretch = set(days) if is_on else set()
        cut = [([day for day in part if day in stretch], len(part)) for part in every_part]
        shares = {tuple(own): len(own) / length for own, length in cut if own}
        count = max(math.floor(sum(shares.values()) + 0.5), 1)
        yield from sorted(sorted(shares, key=shares.get, reverse=True)[:count])


def ranges(case, site):
    """The first and the last date of each range in which it was sold one visit."""
    if site.every in ONE_OFF:
        if site.every == "on call" and not (site.due or site.next_visit):
            return []
        return [(site.not_before or site.start or FIRST, site.end or case.until)]
    if has_fixed_dates(case, site):
        days = [day for day in calendar_dates(case, site) if is_in_term(site, day)]
        following = [*days[1:], LAST]
        return [(slipped(case, site, *pair),) * 2 for pair in zip(days, following, strict=False)]
    owed = list(parts_owed(case, site))
    if month_days(case, site):
        named = set(calendar_dates(case, site))
        owed = [own for own in owed if named & set(own)]
    return [(own[0], own[-1]) for own in owed]


def counting(ranges):
    """For each range, the first date on which a visit counts for it, and that of the next."""
    ends = [FIRST, *(last + timedelta(1) for _, last in ranges)]
    firsts = [max(a - EARLY * (a == b), end) for (a, b), end in zip(ranges, ends, strict=False)]
    return list(pairwise([*firsts, date.max]))


def is_served(case, site, day):
    """Whether no date closes it, and a crew that may come works."""
    works = any(rules.works(case, crew, day) for crew in rules.crews_for(case, site))
    return works and is_in_term(site, day) and not rules.is_shut(site, day)


def slipped(case, site, day, following):
    """The date that takes a fixed day's visit."""
    if "--slip" not in case.switches:
        return day
    days = dates_in([(day, min(following - timedelta(1), day + timedelta(LONGEST_SLIP)))])
    return next((each for each in days if is_served(case, site, each)), day)


def own_day(case, site, day):
    """The closed day from which a weekly visit has slipped to this one, or else this one."""
    if site.every != "weekly" or len(site.days) != 1:
        return day
    own = day - timedelta((day.weekday() - site.days[0]) % 7)
    return own if slipped(case, site, own, own + timedelta(7)) == day else day
