"""A table of sites in, a plan out."""

from collections.abc import Callable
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
from ihrrp_jax.planner.dates.plan import Plan, make_plan, next_monday
from ihrrp_jax.planner.formulation import Formulation, formulate
from ihrrp_jax.planner.sites.calendar_cells import read_date
from ihrrp_jax.planner.sites.demands import read_option
from ihrrp_jax.planner.sites.reader import read_sites
from ihrrp_jax.planner.sites.table import SiteTable
from ihrrp_jax.planner.travel.sources import travel_times
from ihrrp_jax.planner.working_week import WorkingWeek

_YEARS = range(1900, 9000)  # Leaves room for the longest cycle before dates run out.


def plan(
    sites: SiteTable | PathLike,
    *,
    crews: int = defaults.CREWS,
    shift: str | float = defaults.SHIFT,
    workdays: str = defaults.WORKDAYS,
    day_start: str | time = defaults.DAY_START,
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
        crews: How many crews work on each working day.
        shift: The longest shift, such as "7h30"; a number is hours.
        workdays: The days on which crews work.
        day_start: When shifts start.
        speed: In km/h, for estimated travel times.
        detour: How much longer roads are than straight lines.
        matrix: A file of real travel times: names on both axes, or OSRM's table reply.
        matrix_unit: "s", "min" or "h", for a matrix with names. The default is minutes.
        driving_cost: What an hour of driving costs, if sites pay. The default is 30.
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
    if isinstance(sites, SiteTable) and reading:
        raise InputError(f"The table is read already. Give {', '.join(reading)} to read_sites.")
    table = sites if isinstance(sites, SiteTable) else read_sites(sites, **reading)
    week = WorkingWeek.read(shift=shift, day_start=day_start, crews=crews, workdays=workdays)
    travel = travel_times(table, speed=speed, detour=detour, matrix=matrix, unit=matrix_unit)
    formulation = formulate(
        table,
        week,
        travel,
        driving_cost=driving_cost,
        first_day=read_first_day(first_day, reading.get("date_order")),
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

    result = solve(formulation.problem, **search)
    return make_plan(
        formulation.problem, result, first_day=formulation.first_day, terms=formulation.terms
    )
