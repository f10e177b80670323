"""A table of sites as a problem with shifts, in seconds."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.planner import defaults
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, clock_text, duration_text
from ihrrp_jax.planner.dates.terms import PlanTerms
from ihrrp_jax.planner.payoffs import contract_payoffs, punctual_payoffs
from ihrrp_jax.planner.sites.table import Place, SiteRow, SiteTable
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
        problem: The problem. Its first node is the depot, and the sites follow in order.
        terms: How its solution goes on the calendar.
        first_day: The date on which the plan starts.
        settings: The crews, the travel times and the aim, in words.
    """

    problem: Problem
    terms: PlanTerms
    first_day: date
    settings: dict[str, str]


def formulate(
    table: SiteTable,
    week: WorkingWeek,
    travel: TravelTimes,
    *,
    first_day: date,
    driving_cost: float | None = None,
) -> Formulation:
    """The problem of serving a table's sites. `driving_cost` is per hour, for a contract."""
    sites = table.sites
    notices = [*table.reading.notices, *travel.notices, *_site_notices(table, week, first_day)]
    if table.is_paid:
        payoffs = contract_payoffs(sites)
        hourly_cost = defaults.DRIVING_COST if driving_cost is None else driving_cost
        option = argument("driving_cost")
        hourly_cost = checks.number(hourly_cost, option, low=0, high=_DEAREST_HOUR)
        aim = f"the most pay, less late fees and {hourly_cost:g} an hour of driving ({option})"
    else:
        payoffs, hourly_cost = punctual_payoffs(sites, week), HOUR / MINUTE
        aim = "keep every period, with the least driving"
        if driving_cost is not None:
            notices.append(
                f"{argument('driving_cost')} is not used, as no site has pay or a late fee."
            )
    # In whole seconds a leg is rounded up by less than one, so even 300 stops lose only minutes.
    driving = np.ceil(np.maximum(travel.seconds - _FLOAT_NOISE, 0))
    service = np.array([0, *(site.service_seconds for site in sites)])
    time = np.maximum(driving + service[:, None], 1)
    has_no_way = time > _LONGEST_MOVE
    time[has_no_way], driving[has_no_way] = np.inf, 0
    depot = Node(table.depot.name, **_position(table.depot, table))
    problem = Problem(
        [depot, *(_node(s, payoff, table, week) for s, payoff in zip(sites, payoffs, strict=True))],
        time,
        move_cost=np.round(driving * (hourly_cost / HOUR), _COST_DECIMALS),
        depot=depot.name,
        shifts=week.shifts,
        name=Path(table.reading.path).stem.encode(errors="replace").decode(),
        unit="s",
    )
    terms = PlanTerms(
        seconds_per_unit=1,
        shift_start=week.start,
        periods=[None, *(site.every_days for site in sites)],
        last_visits=[None, *(site.last_visit for site in sites)],
        closing_times=[None, *(_closing_time(site, week) for site in sites)],
        is_travel_estimated=travel.is_estimate,
        is_paid=table.is_paid,
        notices=notices,
        skipped_rows=table.reading.skipped_rows,
        source=f"{Path(table.reading.path).resolve()}#{table.reading.sheet or ''}",
    )
    settings = {"crews": _week_text(week), "travel": travel.source, "aim": aim}
    return Formulation(problem=problem, terms=terms, first_day=first_day, settings=settings)


def _position(place: Place, table: SiteTable) -> dict:
    if table.is_planar:
        return {"xy": place.position}
    lat, lon = place.position
    return {"lat": lat, "lon": lon - 360 if lon > 180 else lon}


def _node(site: SiteRow, payoff: Payoff, table: SiteTable, week: WorkingWeek) -> Node:
    return Node(
        site.name,
        payoff,
        service=site.service_seconds,
        days=site.days,
        open=week.window(site),
        **_position(site, table),
    )


def _closing_time(site: SiteRow, week: WorkingWeek) -> int | None:
    span = week.open_span(site)
    return None if span is None else (week.start_seconds + span[1]) % DAY


def _week_text(week: WorkingWeek) -> str:
    days = ", ".join(WEEKDAYS[day] for day in week.workdays)
    shift, start = duration_text(week.shift_seconds / MINUTE), week.start_seconds // MINUTE
    return f"{week.crews:,} on {days}, for {shift} from {clock_text(start)}"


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
        f"Pay is taken as 0 (see {pay}) for": lambda site: has_pay and site.pay is None,
        f"With no late fee (see {late}), a visit is made only if it pays for its driving, for": (
            lambda site: (has_pay or has_fees) and site.late_fee is None
        ),
    }
    notices = []
    for text, applies in kinds.items():
        if names := [site.name for site in table.sites if applies(site)]:
            others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
            notices.append(f"{text} {quote(names[0])}{others}.")
    return notices
