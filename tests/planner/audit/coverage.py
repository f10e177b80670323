"""Which of the manual's rules a case has."""

from tests.planner.audit.cases import CALENDAR, DAY, ONE_OFF, PERIODS, RATES, YEARLY
from tests.planner.audit.checker import rules

SITE_COLUMNS = (
    *("service", "days", "lunch", "closed_days", "patterns", "min_gap", "last_visit"),
    *("next_visit", "closed_dates", "pay", "late", "load", "fill", "size", "needs", "crew"),
)
CONTRACT_COLUMNS = (
    *("start", "end", "season", "due", "not_before", "next_visit", "next_time"),
    *("off_season", "other_hours", "preferred", "priority", "load"),
)
CREW_COLUMNS = ("away", "max_stops", "max_driving", "max_km")


def rules_of(case):
    """For each rule, whether the case has it."""
    sites, tips = case.sites, case.of_kind("unload")
    crews = case.crews if case.has_crew_table else []
    spans = [(s, span) for s in sites for day in rules.WEEK for span in rules.own_spans(s, day)]
    spare = [closes - opens - rules.service(case, site) for site, (opens, closes) in spans]
    found = {
        **{column: any(getattr(site, column) for site in sites) for column in SITE_COLUMNS},
        **{every: any(site.every == every for site in sites) for every in [*PERIODS, *RATES]},
        **{flag: flag in case.switches for flag in ["--same-crew", "--same-days", "--even"]},
        **{
            f"weeks {names}": case.week_names == names
            for names in ["of the month", "numbered", "odd and even"]
        },
        **{
            f"columns of {name}": case.hours_columns == name and min(spare, default=DAY) < DAY
            for name in ["hours", "opens and closes", "weekdays"]
        },
        "several spans": any(len(site.hours) > 1 for site in sites),
        "hours by weekday": any(len(set(site.hours_by_weekday.values())) > 1 for site in sites),
        "a span that is too short": any(minutes < 0 for minutes in spare),
        "no span that is long enough": not all(rules.has_long_span(case, site) for site in sites),
        "a span that just fits": 0 in spare,
        "a span that is barely longer": 1 in spare,
        "overnight hours": any(DAY < closes < 2 * DAY for _, (_, closes) in spans),
        "a night shift": any(crew.latest > DAY for crew in case.crews),
        "unloading at a depot": rules.has_capacities(case) and not tips,
        "a place to unload": tips,
        "one with hours": any(tip.hours or tip.hours_by_weekday for tip in tips),
        "several depots": len(case.of_kind("depot")) > 1,
        "no crew table": not crews,
        "--capacity": not crews and rules.has_capacities(case),
        "--break": not crews and case.crews[0].break_,
        "crews' days": len({crew.days for crew in crews}) > 1,
        "crews' hours": len({crew.earliest for crew in crews}) > 1,
        "longest shift": any(crew.shift < crew.latest - crew.earliest for crew in crews),
        "crews' breaks": any(crew.break_ for crew in crews),
        "crews' capacities": any(crew.capacity for crew in crews),
        "another end": any(crew.start != crew.end for crew in crews),
        "returns empty": any(crew.returns_empty for crew in crews),
        "returns loaded": any(crew.returns_empty is False for crew in crews),
        "away": any(crew.away for crew in crews),
        "--holidays": case.holidays and rules.closed_days(case),
        "--closed": case.closed,
        "--matrix": case.matrix,
        "a first day in midweek": case.first_day.weekday(),
        "overload": weekly_work(case) > sum(crew.shift * len(crew.days) for crew in case.crews),
    }
    return {rule: bool(holds) for rule, holds in found.items()}


def contract_rules_of(case):
    """The same for the rules of contracts."""
    sites, recurrences = case.sites, " ".join(site.rule or "" for site in case.sites)
    periods, numbers = {site.every for site in sites}, {n for s in sites for n, _ in s.month_days}
    found = {
        **{column: any(getattr(site, column) for site in sites) for column in CONTRACT_COLUMNS},
        **{column: any(getattr(crew, column) for crew in case.crews) for column in CREW_COLUMNS},
        **{part: part in recurrences for part in ["BYMONTHDAY", "BYSETPOS", "UNTIL", "COUNT"]},
        **{every: every in periods for every in ONE_OFF},
        **{every: case.months and every in periods for every in CALENDAR},
        "a count a year": periods & set(YEARLY),
        "a last weekday": -1 in numbers,
        "an nth weekday": numbers - {-1},
        "first workday": any(site.workday == 1 for site in sites),
        "last workday": any(site.workday == -1 for site in sites),
        "a season across New Year": any(s.season and s.season[0] > s.season[1] for s in sites),
        "a tip's closed dates": any(tip.closed_dates for tip in case.of_kind("unload")),
        "--slip": "--slip" in case.switches and rules.closed_days(case),
        "--holidays": case.holidays,
        "--visits": case.log,
        "a first day in a month's middle": case.first_day.day > 1,
    }
    return {rule: bool(holds) for rule, holds in found.items()}


def weekly_work(case):
    """The minutes that all visits take, with ten of driving for each."""
    return sum(
        (rules.service(case, site) + 10) * 7 / min(rules.periods(case, site), default=7)
        for site in case.sites
    )
