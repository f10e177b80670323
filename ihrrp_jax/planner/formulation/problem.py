"""A table of sites as a problem with shifts, in seconds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ihrrp_jax.model.blocks import LazyMatrix
from ihrrp_jax.model.contradictions import heavy_when_due
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.limits import MAX_PATTERN_DAYS
from ihrrp_jax.model.node import FLEET_FIELDS, Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.planner.cells.durations import FLOAT_NOISE
from ihrrp_jax.planner.cells.turns import Origin
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, WEEK_DAYS, longest_gap, monday_of
from ihrrp_jax.planner.formulation.account import aim_text, crews_account
from ihrrp_jax.planner.formulation.cadence import Cadence, cadence_of, over_weeks, repeated
from ihrrp_jax.planner.formulation.contracts import (
    YEAR_MONTHS,
    Sale,
    contract_text,
    has_contract,
    is_recurring,
    sale_of,
)
from ihrrp_jax.planner.formulation.payoffs import (
    contract_payoff,
    dearest_week,
    punctual_payoffs,
    urgencies,
)
from ihrrp_jax.planner.formulation.roster import Roster
from ihrrp_jax.planner.formulation.week import WorkingWeek
from ihrrp_jax.planner.inputs.sites.places import Place, SiteRow, SiteTable
from ihrrp_jax.planner.notices import Caveat, Code, Note, Notice, Option
from ihrrp_jax.planner.plan.terms import PlanTerms
from ihrrp_jax.planner.settings import DRIVING_COST, Settings
from ihrrp_jax.planner.travel.lengths import measured
from ihrrp_jax.planner.travel.times import TravelTimes

_LONGEST_MOVE = 10**9  # Matrices write such numbers for no way.
_COST_DECIMALS = 6
_WEEK_NOTICES: dict[Origin, Code] = {
    Origin.YEAR: Note.YEAR_WEEKS,
    Origin.PLAN: Note.PLAN_WEEKS,
}


@dataclass(frozen=True, kw_only=True)
class Formulation:
    """What is to be solved."""

    problem: Problem  # Its nodes are the table's places, in order.
    rules: FleetRules
    terms: PlanTerms
    settings: Settings
    account: dict[str, str]  # The crews, the travel times and the aim, in words.
    roster: Roster
    travel: TravelTimes  # Where the times come from. They themselves are in the problem.
    cadences: Sequence[Cadence]
    payoffs: Sequence[Payoff]  # Of all sites, also of those that the cycle leaves out.
    weekly: Sequence[dict[str, Any]]  # For each node, its fields for one week.
    driving_cost: float  # Of an hour.
    has_real_costs: bool  # Whether costs are money, and not minutes of driving.

    @property
    def first_day(self) -> date:
        """The date on which the plan starts."""
        return self.settings.first_day


def formulate(
    roster: Roster, travel: TravelTimes, settings: Settings, week_1: date | None = None
) -> Formulation:
    """The problem of serving a roster's sites. `week_1` is the first Monday of a kept plan."""
    table, week, crews, first_day = roster.table, roster.week, roster.crews, settings.first_day
    travel, metres = measured(travel, table, crews, settings)
    findings = [*table.reading.findings, *travel.findings, *_site_notices(table, settings)]
    has_wages = any(crew.time_cost or crew.route_cost or crew.overtime_cost for crew in crews)
    has_real_costs = table.is_paid or has_wages
    hourly_cost = DRIVING_COST if settings.driving_cost is None else settings.driving_cost
    if not has_real_costs:
        hourly_cost = HOUR / MINUTE
        if settings.driving_cost is not None:
            why = "no site has pay or a late fee"
            findings.append(Note.UNUSED_SETTING(option=Option("driving_cost"), why=why))
    aim = aim_text(hourly_cost, is_paid=table.is_paid, has_wages=has_wages)
    aim += "; but spread the work over days and crews" * settings.even
    is_fleet = roster.needs_fleet or settings.even
    fields = weekly = _node_fields(roster, is_fleet=is_fleet)
    pairs = zip(table.sites, fields[1:], strict=False)
    cadences = [cadence_of(site, _visit_days(own, crews), first_day, week_1) for site, own in pairs]
    cadences = [
        replace(c, urgency=u) for c, u in zip(cadences, urgencies(table.sites), strict=True)
    ]
    if any(has_contract(site, settings) for site in table.sites):
        cadences = list(map(partial(_as_sold, settings), table.sites, cadences))
    recurs = [is_recurring(site, settings) for site in table.sites]
    weeks, others = _pattern_weeks(cadences), [None] * len(table.facilities)
    by_node = zip(fields, [None, *cadences, *others], strict=True)
    fields = [over_weeks(own, cadence, weeks) for own, cadence in by_node]
    is_fleet = is_fleet or any(own.keys() & set(FLEET_FIELDS) for own in fields)
    if table.is_paid:
        payoffs = list(map(contract_payoff, table.sites, cadences))
    else:
        payoffs = punctual_payoffs(cadences, dearest_week(crews, hourly_cost))
    unwanted = Payoff([(0, -1 - hourly_cost * DAY / HOUR)])  # Not even as a short cut.
    for own, payoff, is_wanted in zip(fields[1:], payoffs, recurs, strict=False):
        own["payoff"] = payoff if is_wanted else unwanted
    time, move_cost = _moves(travel, table, hourly_cost)
    problem = Problem(
        [Node(place.name, **own) for place, own in zip(table.places, fields, strict=True)],
        time,
        move_cost=move_cost,
        distance=metres,
        depot=table.depot.name,
        shifts=_shifts(roster, weeks, is_fleet=is_fleet),
        name=Path(table.reading.path).stem.encode(errors="replace").decode(),
        unit="s",
        meta={"attribution": CREDIT} if travel.is_from_map else None,
    )
    rules = FleetRules.of(problem)
    short = {v: place.name for v, place in enumerate(table.places) if week.has_short_hours(place)}
    findings += Note.SHORT_HOURS.naming(short.values())
    is_growing = any("load_per_day" in own for own in fields)
    if heavy := heavy_when_due(rules) if is_growing else []:
        names = [problem.names[each.node] for each in heavy]
        findings.append(Note.HEAVY_WHEN_DUE(names=names, why=heavy[0].text))
    terms = PlanTerms(
        seconds_per_unit=1,
        shift_start=week.start,
        periods=[
            None,
            *(c.period * r or None for c, r in zip(cadences, recurs, strict=True)),
            *others,
        ],
        visits_per_day=[None, *(cadence.visits_per_day for cadence in cadences), *others],
        last_visits=[None, *(site.last_visit for site in table.sites), *others],
        ids={v: site.id for v, site in enumerate(table.sites, 1) if site.id},
        details={v: place.details for v, place in enumerate(table.places) if any(place.details)},
        contracts={v: contract_text(site, settings) for v, site in enumerate(table.sites, 1)},
        closing_times=[None, *(_closing_time(site, week) for site in table.sites), *others],
        load_names=roster.load_names,
        is_travel_estimated=travel.is_estimate,
        is_paid=table.is_paid,
        is_from_map=travel.is_from_map,
        is_depot_guessed=table.is_depot_guessed,
        short_hours=tuple(short),
        made_patterns=tuple(
            v for v, s in enumerate(table.sites, 1) if "patterns" in fields[v] and not s.patterns
        ),
        findings=findings,
        skipped_rows=table.reading.skipped_rows,
        source=f"{table.reading.file or table.depot.position}#{table.reading.sheet or ''}",
    )
    return Formulation(
        problem=problem,
        rules=rules,
        terms=terms,
        settings=settings,
        account=crews_account(roster, settings) | {"travel": travel.source, "aim": aim},
        roster=roster,
        travel=replace(travel, seconds=np.zeros((0, 0))),
        cadences=cadences,
        payoffs=payoffs,
        weekly=weekly,
        driving_cost=hourly_cost,
        has_real_costs=has_real_costs,
    )


def _as_sold(settings: Settings, site: SiteRow, cadence: Cadence) -> Cadence:
    """A further visit to share a trip is of no use if that trip's date goes by a contract."""
    is_plain = cadence.gaps is None and sale_of(site, settings) is Sale.GAP and not site.patterns
    return replace(cadence, has_no_extras=cadence.has_no_extras or is_plain)


def _moves(
    travel: TravelTimes, table: SiteTable, hourly_cost: float
) -> tuple[LazyMatrix, LazyMatrix]:
    """The time of each move, with the service before it, and its cost."""
    service = np.array([[place.service_seconds] for place in table.places])

    def driving(rows: slice) -> np.ndarray:
        # In whole seconds a leg is rounded up by less than one, so 300 stops lose only minutes.
        seconds = np.ceil(np.maximum(travel.seconds[rows] - FLOAT_NOISE, 0))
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
    possible = [own for own in fields["patterns"] if set(own) <= set(days)]
    return min(possible, key=longest_gap, default=())


def _position(place: Place, table: SiteTable) -> dict:
    if table.is_planar:
        return {"xy": place.position}
    lat, lon = place.position
    return {"lat": lat, "lon": lon - 360 if lon > 180 else lon}


def _closing_time(site: SiteRow, week: WorkingWeek) -> int | None:
    ends = [closes for own in site.hours or () for _, closes in own]
    if ends and max(ends) <= week.start_seconds:
        return max(ends)
    span = week.open_span(site)
    return None if span is None else (week.start_seconds + span[1]) % DAY


def _site_notices(table: SiteTable, settings: Settings) -> Iterator[Notice]:
    first_day = settings.first_day
    in_weeks = [
        (site.name, count)
        for site in table.sites
        if (count := site.contract.count)
        and count.months < YEAR_MONTHS // 2
        and sale_of(site, settings) is Sale.GAP
    ]
    if in_weeks and "months" not in settings.given:
        _, count = in_weeks[0]
        sold = count.visits * YEAR_MONTHS / count.months
        yield Note.FOUR_WEEKS(
            names=[name for name, *_ in in_weeks],
            visits=sold * 13 / YEAR_MONTHS,
            sold=sold,
            option=Option("months", "calendar"),
        )
    if table.is_paid and any(site.priority is not None for site in table.sites):
        yield Caveat.PRIORITY_UNUSED()
    has_pay = any(site.pay is not None for site in table.sites)
    kinds: dict[Note, Callable[[SiteRow], object]] = {
        Note.LAST_VISIT_AHEAD: lambda site: site.last_visit and site.last_visit > first_day,
        Note.PATTERN_OVER_PERIOD: lambda site: (
            site.every_days > WEEK_DAYS and any(len(own) > 1 for own in site.patterns or ())
        ),
        Note.COUNT_WITHOUT_START: lambda site: (
            "COUNT" in (rule := site.contract.recurrence or "")
            and "DTSTART" not in rule
            and not site.contract.start
        ),
        Note.NO_PAY: lambda site: has_pay and site.pay is None,
        Note.NO_FEE: lambda site: is_paid and site.late_fee is None,
    }
    is_paid, monday = table.is_paid, monday_of(first_day)
    for note, applies in kinds.items():
        yield from note.naming(site.name for site in table.sites if applies(site))
    for origin, code in _WEEK_NOTICES.items():
        if own := {s.name: s.turns for s in table.sites if s.turns and s.turns.origin is origin}:
            week = next(iter(own.values())).week_of(monday) + 1
            yield code(names=list(own), monday=monday, week=week)
