"""A table of sites in, a plan out."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, time
from functools import partial
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike
from ihrrp_jax.model.files.schedule_json import load_schedule
from ihrrp_jax.model.result import Progress
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.planner import defaults
from ihrrp_jax.planner.crews.reader import read_crews
from ihrrp_jax.planner.crews.roster import CrewOptions, make_roster
from ihrrp_jax.planner.dates.plan import Plan, make_plan, next_monday
from ihrrp_jax.planner.even import solve_evenly
from ihrrp_jax.planner.formulation import Formulation, formulate
from ihrrp_jax.planner.sites.calendar_cells import read_date
from ihrrp_jax.planner.sites.demands import read_option
from ihrrp_jax.planner.sites.reader import read_sites
from ihrrp_jax.planner.sites.table import SiteTable
from ihrrp_jax.planner.travel.sources import travel_times
from ihrrp_jax.planner.working_week import WorkingWeek

_YEARS = range(1900, 9000)  # Leaves room for the longest cycle before dates run out.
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
    driving_cost: float | None = None,
    first_day: date | str | None = None,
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
        matrix: A file of real travel times: names on both axes, or OSRM's table reply.
        matrix_unit: "s", "min" or "h", for a matrix with names. The default is minutes.
        driving_cost: What an hour of driving costs, if sites pay or crews cost. The default is 30.
        first_day: The date on which the plan starts. The default is next Monday.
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
    formulation = prepare(
        sites,
        WorkingWeek.read(shift=shift, day_start=day_start, crews=crews, workdays=workdays),
        CrewOptions.read(
            capacity=capacity, break_=break_, same_crew=same_crew, same_days=same_days, even=even
        ),
        fleet=fleet,
        travel={"speed": speed, "detour": detour, "matrix": matrix, "unit": matrix_unit},
        driving_cost=driving_cost,
        first_day=first_day,
        **reading,
    )
    first = start if isinstance(start, Rota | None) else load_schedule(start, formulation.problem)
    return solve_and_date(
        formulation,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        start=first,
        progress=progress,
    )


def prepare(
    sites: SiteTable | PathLike,
    week: WorkingWeek,
    options: CrewOptions,
    *,
    fleet: PathLike | None = None,
    travel: Mapping[str, Any] | None = None,
    driving_cost: float | None = None,
    first_day: date | str | None = None,
    **reading: Any,
) -> Formulation:
    """Read the tables and pose the problem. `travel` holds options of `travel_times`."""
    if isinstance(sites, SiteTable) and reading:
        raise InputError(f"The table is read already. Give {', '.join(reading)} to read_sites.")
    first_date = read_first_day(first_day, reading.get("date_order"))
    # The crews come first, as a row that is their base needs no period.
    path = sites.reading.path if isinstance(sites, SiteTable) else sites
    crews = read_crews(fleet, path, encoding=reading.get("encoding"))
    if not isinstance(sites, SiteTable):
        bases = [*reading.pop("bases", ()), *(crews.bases if crews else ())]
        sites = read_sites(sites, bases=bases, **reading)
    roster = make_roster(sites, week, options, crews)
    times = travel_times(roster.table, **(travel or {}))
    return formulate(roster, times, driving_cost=driving_cost, first_day=first_date)


def read_first_day(given: date | str | None = None, date_order: str | None = None) -> date:
    """The date on which a plan starts: the one given, or else next Monday."""
    if given is None:
        return next_monday(date.today())
    if given == "today":
        return date.today()
    first_day = read_option("first_day", given, partial(read_date, order=date_order))
    if first_day.year not in _YEARS:
        raise InputError(
            f"{argument('first_day')} is {quote(given)}. Give a date such as {date.today()}."
        )
    return first_day


def solve_and_date(formulation: Formulation, **search: Any) -> Plan:
    """Solve a formulation with these options of `solve`, and put the result on the calendar."""
    from ihrrp_jax.search.solver import solve  # Bad input is refused before the kernels load.

    terms, search = formulation.terms, {"least_saving": _LEAST_SAVING, **search}
    if formulation.roster.options.even:
        result, notices = solve_evenly(formulation, solve, **search)
        terms = replace(terms, notices=[*terms.notices, *notices])
    else:
        result = solve(formulation.problem, **search)
    return make_plan(formulation.problem, result, first_day=formulation.first_day, terms=terms)
