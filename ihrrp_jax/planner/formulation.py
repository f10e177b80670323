"""A table of sites as a problem with shifts, in seconds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.blocks import LazyMatrix
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.limits import MAX_PATTERN_DAYS
from ihrrp_jax.model.node import FLEET_FIELDS, Node, Shifts
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.planner import defaults
from ihrrp_jax.planner.cadence import Cadence, cadence_of, over_weeks, repeated
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, WEEK_DAYS
from ihrrp_jax.planner.crews.account import crew_settings
from ihrrp_jax.planner.crews.roster import Roster
from ihrrp_jax.planner.dates.terms import PlanTerms
from ihrrp_jax.planner.payoffs import contract_payoff, dearest_week, punctual_payoffs
from ihrrp_jax.planner.sites.conversions import longest_gap
from ihrrp_jax.planner.sites.table import Place, SiteRow, SiteTable, naming_some
from ihrrp_jax.planner.sites.turns import Origin
from ihrrp_jax.planner.travel.times import TravelTimes
from ihrrp_jax.planner.working_week import WorkingWeek

_FLOAT_NOISE = 1e-6  # So that 0.1 minutes is 6 seconds and not 7.
_LONGEST_MOVE = 10**9  # Matrices write such numbers for no way.
_COST_DECIMALS = 6
_DEAREST_HOUR = 1e9


@dataclass(frozen=True, kw_only=True)
class Formulation:
    """What is to be solved.

    Attributes:
        problem: The problem. Its nodes are the table's places, in order.
        terms: How its solution goes on the calendar.
        first_day: The date on which the plan starts.
        settings: The crews, the travel times and the aim, in words.
        roster: The crews and the table that it was made of.
        travel: Where its travel times come from. The times themselves are in the problem.
        cadences: When each site is to be visited.
        driving_cost: What an hour of driving costs in it.
        has_real_costs: Whether costs are money, and not minutes of driving.
    """

    problem: Problem
    terms: PlanTerms
    first_day: date
    settings: dict[str, str]
    roster: Roster
    travel: TravelTimes
    cadences: Sequence[Cadence]
    driving_cost: float
    has_real_costs: bool


def formulate(
    roster: Roster, travel: TravelTimes, *, first_day: date, driving_cost: float | None = None
) -> Formulation:
    """The problem of serving a roster's sites. `driving_cost` is per hour, if there is money."""
    table, week, crews = roster.table, roster.week, roster.crews
    notices = [*table.reading.notices, *travel.notices, *_site_notices(table, week, first_day)]
    weeks_named = _week_notices(table, first_day)
    drift = [weeks_named.pop(Origin.MONTH)] if Origin.MONTH in weeks_named else []
    caveats = [*table.reading.caveats, *drift]
    notices += [*weeks_named.values(), *caveats]
    has_wages = any(crew.time_cost or crew.route_cost or crew.overtime_cost for crew in crews)
    option = argument("driving_cost")
    if table.is_paid or has_wages:
        hourly_cost = defaults.DRIVING_COST if driving_cost is None else driving_cost
        hourly_cost = checks.number(hourly_cost, option, low=0, high=_DEAREST_HOUR)
        wages = "the crews' costs" if has_wages else None
        costs = f"{hourly_cost:g} an hour of driving ({option})"
        aim = f"keep every period, at the least cost: {wages} and {costs}"
        if table.is_paid:
            aim = f"the most pay, less {', '.join(filter(None, ['late fees', wages]))} and {costs}"
    else:
        hourly_cost, aim = HOUR / MINUTE, "keep every period, with the least driving"
        if driving_cost is not None:
            notices.append(
                f"{argument('driving_cost')} is not used, as no site has pay or a late fee."
            )
    if roster.options.even:
        aim += "; but spread the work over days and crews"
    fields = _node_fields(roster, is_fleet=roster.needs_fleet)
    pairs = zip(table.sites, fields[1:], strict=False)
    cadences = [cadence_of(site, _visit_days(own, crews), first_day) for site, own in pairs]
    weeks, others = _pattern_weeks(cadences), [None] * len(table.facilities)
    fields = [
        over_weeks(*pair, weeks) for pair in zip(fields, [None, *cadences, *others], strict=True)
    ]
    is_fleet = roster.needs_fleet or any(own.keys() & set(FLEET_FIELDS) for own in fields)
    if table.is_paid:
        payoffs = list(map(contract_payoff, table.sites, cadences))
    else:
        payoffs = punctual_payoffs(cadences, dearest_week(crews, hourly_cost))
    for own, payoff in zip(fields[1:], payoffs, strict=False):
        own["payoff"] = payoff
    time, move_cost = _moves(travel, table, hourly_cost)
    problem = Problem(
        [Node(place.name, **own) for place, own in zip(table.places, fields, strict=True)],
        time,
        move_cost=move_cost,
        depot=table.depot.name,
        shifts=_shifts(roster, weeks, is_fleet=is_fleet),
        name=Path(table.reading.path).stem.encode(errors="replace").decode(),
        unit="s",
    )
    terms = PlanTerms(
        seconds_per_unit=1,
        shift_start=week.start,
        periods=[None, *(cadence.period for cadence in cadences), *others],
        visits_per_day=[None, *(cadence.visits_per_day for cadence in cadences), *others],
        last_visits=[None, *(site.last_visit for site in table.sites), *others],
        closing_times=[None, *(_closing_time(site, week) for site in table.sites), *others],
        load_names=roster.load_names,
        is_travel_estimated=travel.is_estimate,
        is_paid=table.is_paid,
        notices=notices,
        caveats=caveats,
        skipped_rows=table.reading.skipped_rows,
        source=f"{Path(table.reading.path).resolve()}#{table.reading.sheet or ''}",
    )
    return Formulation(
        problem=problem,
        terms=terms,
        first_day=first_day,
        settings=crew_settings(roster) | {"travel": travel.source, "aim": aim},
        roster=roster,
        travel=replace(travel, seconds=np.zeros((0, 0))),
        cadences=cadences,
        driving_cost=hourly_cost,
        has_real_costs=table.is_paid or has_wages,
    )


def _moves(
    travel: TravelTimes, table: SiteTable, hourly_cost: float
) -> tuple[LazyMatrix, LazyMatrix]:
    """The time of each move, with the service before it, and its cost."""
    service = np.array([[place.service_seconds] for place in table.places])

    def driving(rows: slice) -> np.ndarray:
        # In whole seconds a leg is rounded up by less than one, so 300 stops lose only minutes.
        seconds = np.ceil(np.maximum(travel.seconds[rows] - _FLOAT_NOISE, 0))
        return np.where(seconds + service[rows] > _LONGEST_MOVE, np.inf, seconds)

    def cost(rows: slice) -> np.ndarray:
        seconds = driving(rows)
        seconds[seconds == np.inf] = 0
        return np.round(seconds * (hourly_cost / HOUR), _COST_DECIMALS)

    time = LazyMatrix(len(service), lambda rows: np.maximum(driving(rows) + service[rows], 1))
    return time, LazyMatrix(len(service), cost)


def _pattern_weeks(cadences: Sequence[Cadence]) -> int:
    lengths = sorted({cadence.weeks for cadence in cadences})
    if (weeks := math.lcm(*lengths)) * WEEK_DAYS > MAX_PATTERN_DAYS:
        raise InputError(
            f"The sites take turns over {', '.join(map(str, lengths))} weeks, which together "
            f"repeat only after {weeks}. Use lengths that divide one another, such as 2, 4 and 12."
        )
    return weeks


def _shifts(roster: Roster, weeks: int, *, is_fleet: bool) -> Shifts | Fleet:
    if not is_fleet:
        return replace(roster.week.shifts, crews=[*roster.week.shifts.crews] * weeks)
    crews = [replace(crew, days=repeated(crew.days or (), 1, weeks)) for crew in roster.crews]
    return Fleet(crews, pattern_days=weeks * WEEK_DAYS)


def _node_fields(roster: Roster, *, is_fleet: bool) -> list[dict[str, Any]]:
    """For each place, all of its node but the name and the payoff."""
    fields = []
    for place, rules in zip(roster.table.places, roster.rules, strict=True):
        own = {"service": place.service_seconds, **_position(place, roster.table), **rules}
        if isinstance(place, SiteRow):
            place, habits = _habits(place)
            own |= habits
        fields.append(own | roster.week.calendar(place, is_fleet=is_fleet))
    return fields


def _habits(site: SiteRow) -> tuple[SiteRow, dict[str, Any]]:
    """The fields for a site's pattern and least gap, and the site with the days that they leave."""
    habits: dict[str, Any] = {"min_gap": site.min_gap_days} if (site.min_gap_days or 0) > 1 else {}
    if site.patterns is None:
        return site, habits
    if site.every_days <= WEEK_DAYS or any(len(days) > 1 for days in site.patterns):
        return site, habits | {"patterns": site.patterns}
    # A node's pattern holds in every week, and a monthly site on "Tue or Thu" means no such thing.
    days = tuple(day for (day,) in sorted(site.patterns) if site.days is None or day in site.days)
    return replace(site, days=days), habits | ({"same_days": True} if len(days) > 1 else {})


def _visit_days(fields: dict[str, Any], crews: Sequence[Crew]) -> Sequence[int]:
    """The weekdays on which a site can have visits; with patterns, those of the most punctual."""
    needs, hours, allowed = set(fields.get("needs", ())), fields.get("hours"), fields.get("days")
    worked = {day for crew in crews if needs <= set(crew.skills) for day in crew.days or ()}
    days = [d for d in sorted(worked) if (hours[d] if hours else allowed is None or d in allowed)]
    if hours:  # On some of its days it may open only after work.
        days = [day for day in days if hours[day][0][0] < max(crew.hours[1] for crew in crews)]
    if "patterns" not in fields:
        return days
    return min(
        (own for own in fields["patterns"] if set(own) <= set(days)), key=longest_gap, default=()
    )


def _position(place: Place, table: SiteTable) -> dict:
    if table.is_planar:
        return {"xy": place.position}
    lat, lon = place.position
    return {"lat": lat, "lon": lon - 360 if lon > 180 else lon}


def _closing_time(site: SiteRow, week: WorkingWeek) -> int | None:
    span = week.open_span(site)
    return None if span is None else (week.start_seconds + span[1]) % DAY


def _week_notices(table: SiteTable, first_day: date) -> dict[Origin, str]:
    """How the weeks that the table names fall on the calendar."""
    monday, notices = first_day - timedelta(days=first_day.weekday()), {}
    texts = {
        Origin.MONTH: "Weeks of the month are kept as weeks of a four-week cycle, which drifts "
        "from the calendar month,",
        Origin.YEAR: "Odd and even weeks alternate, also after a year of 53 weeks,",
        Origin.PLAN: "Numbered weeks are kept",
    }
    for origin, text in texts.items():
        if own := [(s.name, s.turns) for s in table.sites if s.turns and s.turns.origin is origin]:
            notices[origin] = (
                f"{text} for {naming_some([name for name, _ in own])}. The week of {monday} counts "
                f"as week {own[0][1].week_of(monday) + 1}."
            )
    return notices


def _site_notices(table: SiteTable, week: WorkingWeek, first_day: date) -> list[str]:
    def is_too_brief(site: SiteRow) -> bool:
        span = week.open_span(site)
        return span is not None and span[1] - span[0] < site.service_seconds

    has_pay = any(site.pay is not None for site in table.sites)
    has_fees = any(site.late_fee is not None for site in table.sites)
    start, pay, late = (argument(name, ...) for name in ("first_day", "pay", "late"))
    kinds = {
        "The hours are shorter than the service, which starts at opening time, for": is_too_brief,
        f"The last visit is after the plan's first day (see {start}) for": (
            lambda site: site.last_visit is not None and site.last_visit > first_day
        ),
        "A pattern holds in every week, so the period is shorter than given for": (
            lambda site: (
                site.every_days > WEEK_DAYS and any(len(own) > 1 for own in site.patterns or ())
            )
        ),
        f"Pay is taken as 0 (see {pay}) for": lambda site: has_pay and site.pay is None,
        f"With no late fee (see {late}), a visit is made only if it pays for its driving, for": (
            lambda site: (has_pay or has_fees) and site.late_fee is None
        ),
    }
    notices = []
    for text, applies in kinds.items():
        if names := [site.name for site in table.sites if applies(site)]:
            notices.append(f"{text} {naming_some(names)}.")
    return notices
