"""A table of sites in, a plan out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from functools import partial
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike
from ihrrp_jax.model.result import Progress, Result
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.planner import defaults
from ihrrp_jax.planner.clock import YEARS
from ihrrp_jax.planner.crews.reader import read_crews
from ihrrp_jax.planner.crews.roster import CrewOptions, make_roster
from ihrrp_jax.planner.dates.plan import Plan, next_monday
from ihrrp_jax.planner.even import solve_evenly
from ihrrp_jax.planner.formulation import Formulation, formulate
from ihrrp_jax.planner.repairs.current_rota import read_current_rota
from ihrrp_jax.planner.repairs.history import History, read_history
from ihrrp_jax.planner.repairs.kept_plan import NamedRoute
from ihrrp_jax.planner.repairs.options import DateOptions, holidays_notice
from ihrrp_jax.planner.sites.calendar_cells import read_date
from ihrrp_jax.planner.sites.demands import read_option
from ihrrp_jax.planner.sites.reader import read_sites
from ihrrp_jax.planner.sites.table import SiteRow, SiteTable
from ihrrp_jax.planner.sites.turns import Origin
from ihrrp_jax.planner.starts import load_start
from ihrrp_jax.planner.travel.sources import travel_times
from ihrrp_jax.planner.working_week import WorkingWeek

_LEAST_SAVING = 0.01  # People can keep a short cycle in mind, which is worth this share of costs.


def plan(
    sites: SiteTable | PathLike,
    *,
    crews: int = defaults.CREWS,
    shift: str | float = defaults.SHIFT,
    workdays: str = defaults.WORKDAYS,
    day_start: str | time = defaults.DAY_START,
    fleet: PathLike | None = None,
    capacity: str | float | None = None,
    break_: str | float | None = None,
    same_crew: bool = False,
    same_days: bool = False,
    even: bool = False,
    speed: float = defaults.SPEED,
    detour: float = defaults.DETOUR,
    matrix: PathLike | None = None,
    matrix_unit: str | None = None,
    roads: PathLike | None = None,
    profile: str | None = None,
    driving_cost: float | None = None,
    first_day: date | str | None = None,
    until: date | str | None = None,
    holidays: str | None = None,
    closed: Sequence[date | str] | date | str | None = None,
    timezone: str | None = None,
    keep: Plan | PathLike | None = None,
    visits: PathLike | None = None,
    current: PathLike | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    start: Rota | PathLike | None = None,
    progress: Callable[[Progress], None] | None = None,
    **reading: Any,
) -> Plan:
    """Plan visits that repeat, as `ihrrp plan` does.

    Args:
        sites: A table from `read_sites`, or its file.
        crews: How many crews work from each depot on each working day.
        shift: The longest shift, such as "7h30"; a number is hours.
        workdays: The days on which crews work.
        day_start: When shifts start.
        fleet: A table of crews: a file, or a sheet of the sites' workbook. The options above and
            the next two fill its empty cells. "none" ignores a sheet of crews.
        capacity: What a vehicle holds, such as 40 or "800 kg, 6 m3".
        break_: A break and when it may start, such as "30min@11:30-13:00".
        same_crew: Have one crew make all of a site's visits.
        same_days: Keep each site on the same weekdays.
        even: Spread the work over days and crews, at the price of some driving.
        speed: In km/h, for estimated travel times.
        detour: How much longer roads are than straight lines.
        matrix: A file of real travel times: names on both axes, or a reply of OSRM or Valhalla.
        matrix_unit: "s", "min" or "h", for a matrix with names. The default is minutes.
        roads: An extract of OpenStreetMap, or the address of an OSRM server, for real roads.
        profile: "car", "bike" or "foot": how crews move on those. The default is by car.
        driving_cost: What an hour of driving costs, if sites pay or crews cost. The default is 30.
        first_day: The date on which the plan starts. The default is next Monday.
        until: The date on which it ends. Without it, the cycle repeats for ever.
        holidays: The country, or country and region, whose holidays are closed: "US", "DE-BY".
        closed: Further closed dates, or ranges such as "2026-12-24..2027-01-01".
        timezone: That of a calendar file, such as "Europe/Berlin". The default goes by position.
        keep: An earlier plan or its .json file, whose days and crews stay wherever they can.
        visits: A log of the visits that were made, with a site and a date in each row.
        current: The rota that is driven today, to score, start from and compare with.
        time_limit: Seconds for the search. Without it and `iterations`: 10.
        iterations: Stop after this many; the same seed then repeats the result.
        seed: Seed of the random numbers.
        start: An earlier plan's `rota` or its .json file; the result is no worse.
        progress: Called now and then with a `Progress`.
        **reading: Options of `read_sites`, such as `every` and `depot`, if `sites` is a file.

    >>> from ihrrp_jax.examples import EXAMPLE_SITES
    >>> plan(EXAMPLE_SITES, first_day="2030-01-07", iterations=2_000).troubled_sites
    []
    """
    request = read_request(
        sites,
        WorkingWeek.read(shift=shift, day_start=day_start, crews=crews, workdays=workdays),
        CrewOptions.read(
            capacity=capacity, break_=break_, same_crew=same_crew, same_days=same_days, even=even
        ),
        fleet=fleet,
        travel={"speed": speed, "detour": detour, "matrix": matrix, "unit": matrix_unit}
        | {"roads": roads, "profile": profile, "progress": progress},
        driving_cost=driving_cost,
        first_day=first_day,
        dates={"until": until, "holidays": holidays, "closed": closed, "timezone": timezone}
        | {"keep": keep, "visits": visits, "current": current},
        **reading,
    )
    formulation = request.formulation
    first = start if isinstance(start, Rota | None) else load_start(start, formulation.problem)
    return solve_and_date(
        request,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        start=first,
        progress=progress,
    )


@dataclass(frozen=True)
class Request:
    """All that was read for a plan: its problem, its dates, its past, and any rota of today."""

    formulation: Formulation
    dates: DateOptions
    history: History
    current: list[list[NamedRoute]] | None = None


def read_request(
    sites: SiteTable | PathLike,
    week: WorkingWeek,
    options: CrewOptions,
    *,
    first_day: date | str | None = None,
    dates: Mapping[str, Any] | None = None,
    **others: Any,
) -> Request:
    """As `prepare`, with the options of `DateOptions` in `dates`."""
    order = others.get("date_order")
    first_date = read_first_day(first_day, order)
    given = DateOptions.read(first_date, date_order=order, **(dates or {}))
    week_1 = given.keep.week_1 if given.keep else None
    posed = prepare(sites, week, options, first_day=first_date, week_1=week_1, **others)
    history, current, notices = read_history(posed, given), None, list[str]()
    if given.current is not None:
        current, notices = read_current_rota(given.current, posed, order)
    holidays = holidays_notice(given.holidays, given.until or first_date + timedelta(weeks=52))
    pairs = enumerate(zip(posed.terms.last_visits, history.last_visits, strict=True))
    terms = replace(
        posed.terms,
        last_visits=history.last_visits,
        learnt_last_visits=tuple(v for v, (old, new) in pairs if old != new),
        week_1=week_1,
        timezone=given.timezone,
        notices=[*posed.terms.notices, *history.notices, *notices, *filter(None, [holidays])],
    )
    return Request(replace(posed, terms=terms), given, history, current)


def prepare(
    sites: SiteTable | PathLike,
    week: WorkingWeek,
    options: CrewOptions,
    *,
    fleet: PathLike | None = None,
    travel: Mapping[str, Any] | None = None,
    driving_cost: float | None = None,
    first_day: date | str | None = None,
    week_1: date | None = None,
    **reading: Any,
) -> Formulation:
    """Read the tables and pose the problem. `travel` holds options of `travel_times`.

    Numbered weeks count from `week_1`, or else from the first day's week.
    """
    if isinstance(sites, SiteTable) and reading:
        raise InputError(f"The table is read already. Give {', '.join(reading)} to read_sites.")
    first_date = read_first_day(first_day, reading.get("date_order"))
    # The crews come first, as a row that is their base needs no period.
    path = sites.reading.path if isinstance(sites, SiteTable) else sites
    crews = read_crews(
        fleet, path, encoding=reading.get("encoding"), date_order=reading.get("date_order")
    )
    if not isinstance(sites, SiteTable):
        bases = [*reading.pop("bases", ()), *(crews.bases if crews else ())]
        sites = read_sites(sites, bases=bases, **reading)
    if week_1 is not None:
        sites = replace(sites, sites=tuple(_counting_from(site, week_1) for site in sites.sites))
    roster = make_roster(sites, week, options, crews)
    times = travel_times(roster.table, **(travel or {}))
    return formulate(roster, times, driving_cost=driving_cost, first_day=first_date)


def _counting_from(site: SiteRow, monday: date) -> SiteRow:
    if site.turns is None or site.turns.origin is not Origin.PLAN:
        return site
    return replace(site, turns=site.turns._replace(origin=monday))


def read_first_day(given: date | str | None = None, date_order: str | None = None) -> date:
    """The date on which a plan starts: the one given, or else next Monday."""
    if given is None:
        return next_monday(date.today())
    if given == "today":
        return date.today()
    first_day = read_option("first_day", given, partial(read_date, order=date_order))
    if first_day.year not in YEARS:
        raise InputError(
            f"{argument('first_day')} is {quote(given)}. Give a date such as {date.today()}."
        )
    return first_day


def solve_and_date(request: Request, **search: Any) -> Plan:
    """Solve a request with these options of `solve`, and put the result on the calendar."""
    # Bad input is refused before the kernels load.
    from ihrrp_jax.planner.repairs.stages import Stages
    from ihrrp_jax.search.solver import solve

    formulation, dates = request.formulation, request.dates
    if search.get("start") is not None and (dates.keep or dates.current):
        other = argument("keep" if dates.keep else "current", ...)
        raise InputError(f"Give {argument('start', ...)} or {other}, not both.")

    def run(**settings: Any) -> tuple[Result, list[str]]:
        if formulation.roster.options.even:
            return solve_evenly(formulation, solve, **settings)
        return solve(formulation.problem, **settings), []

    stages = Stages(
        formulation, dates, request.history, request.current, run, search.get("progress")
    )
    dated = stages.plan(**{"least_saving": _LEAST_SAVING, **search})
    if formulation.travel.trace is None:
        return dated
    routes = (route for day in (*dated.cycle, *dated.days) for route in day.routes)
    roads, notices = formulation.travel.trace([route.path for route in routes])
    terms = replace(dated.terms, notices=[*dated.terms.notices, *notices])
    return replace(dated, roads=roads, terms=terms)
