"""`ihrrp plan`: a table of sites in, a calendar out."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from ihrrp_jax.cli.console import progress_bar
from ihrrp_jax.cli.options import Iterations, Json, Seed, Start, TimeLimit
from ihrrp_jax.cli.planning import PlanFiles, PlanOut, plan_and_show
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner import defaults

_CELLS, _CREWS = "For absent columns and empty cells", "Crews"
_TRAVEL, _TABLE = "Travel", "Reading the table"
_DATES = "Dates and earlier plans"


def _flag(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def command(
    sites: Annotated[
        Path,
        typer.Argument(
            metavar="SITES", help="A table, a workbook or a map layer.", show_default=False
        ),
    ],
    out: PlanOut = None,
    first_day: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="The first day. Without it: next Monday."),
    ] = None,
    until: Annotated[
        str | None, _flag(_DATES, "DATE", "The last day. Without it the cycle repeats for ever.")
    ] = None,
    holidays: Annotated[
        str | None, _flag(_DATES, "CODE", "Close a country's or region's holidays: US, DE-BY.")
    ] = None,
    closed: Annotated[
        list[str] | None, _flag(_DATES, "DATE[..DATE]", "Further closed days. May repeat.")
    ] = None,
    timezone: Annotated[
        str | None, _flag(_DATES, "NAME", "Of the calendar. Without it: that of the sites.")
    ] = None,
    keep: Annotated[
        Path | None, _flag(_DATES, "PLAN.json", "Keep an earlier plan's days and crews.")
    ] = None,
    visits: Annotated[
        Path | None, _flag(_DATES, "LOG", "The visits that were made: site, date.")
    ] = None,
    current: Annotated[
        Path | None, _flag(_DATES, "ROTA", "The rota that is driven today, to compare with.")
    ] = None,
    every: Annotated[
        str | None, _flag(_CELLS, "T", "The period: 7, 10d, '2 weeks', 'twice a week'.")
    ] = None,
    service: Annotated[
        str | None, _flag(_CELLS, "T", "How long a visit takes: 15, 1h30. Without it: 5 min.")
    ] = None,
    pay: Annotated[
        str | None, _flag(_CELLS, "AMOUNT", "What a visit pays after a full period.")
    ] = None,
    late: Annotated[str | None, _flag(_CELLS, "AMOUNT", "The fee for each day late.")] = None,
    days: Annotated[
        str | None, _flag(_CELLS, "DAYS", "When sites take visits: 'Mon-Wed, Fri'.")
    ] = None,
    opens: Annotated[str | None, _flag(_CELLS, "TIME", "When sites open.")] = None,
    closes: Annotated[str | None, _flag(_CELLS, "TIME", "When sites close.")] = None,
    last_visit: Annotated[str | None, _flag(_CELLS, "DATE", "The date of the last visit.")] = None,
    depot: Annotated[
        str | None,
        _flag(_CREWS, "NAME|LAT,LON", "Without it: the row named depot, or else the centre."),
    ] = None,
    crews: Annotated[
        int, _flag(_CREWS, "N", "Crews at each depot, on each working day.")
    ] = defaults.CREWS,
    shift: Annotated[
        str | None, _flag(_CREWS, "T", f"The longest shift. Without it: {defaults.SHIFT}.")
    ] = None,
    workdays: Annotated[str, _flag(_CREWS, "DAYS", "When crews work.")] = defaults.WORKDAYS,
    day_start: Annotated[str, _flag(_CREWS, "TIME", "When shifts start.")] = defaults.DAY_START,
    fleet: Annotated[
        str | None,
        _flag(_CREWS, "CREWS", "A table of crews: a file or a sheet. Flags fill its empty cells."),
    ] = None,
    capacity: Annotated[
        str | None, _flag(_CREWS, "N", "What a vehicle holds: 40, '800 kg', '1.2 t, 6 m3'.")
    ] = None,
    break_: Annotated[
        str | None,
        _flag(_CREWS, "T@FROM-TO", "A break and when it may start: 30min@11:30-13:00.", "--break"),
    ] = None,
    same_crew: Annotated[
        bool, _flag(_CREWS, None, "One crew makes all of a site's visits.", "--same-crew")
    ] = False,
    same_days: Annotated[
        bool, _flag(_CREWS, None, "Each site keeps its weekdays.", "--same-days")
    ] = False,
    even: Annotated[
        bool, _flag(_CREWS, None, "Spread the work over days and crews.", "--even")
    ] = False,
    roads: Annotated[
        str | None,
        _flag(_TRAVEL, "EXTRACT|URL", "Real roads: an .osm.pbf map, or your OSRM server."),
    ] = None,
    profile: Annotated[
        str | None, _flag(_TRAVEL, "car|bike|foot", "How crews move on them. Without it: car.")
    ] = None,
    speed: Annotated[float, _flag(_TRAVEL, "KMH", "For estimated times.")] = defaults.SPEED,
    detour: Annotated[
        float, _flag(_TRAVEL, "FACTOR", "Roads against straight lines.")
    ] = defaults.DETOUR,
    matrix: Annotated[
        Path | None, _flag(_TRAVEL, "FILE", "Real times: a table, or a reply of OSRM or Valhalla.")
    ] = None,
    matrix_unit: Annotated[
        str | None, _flag(_TRAVEL, "s|min|h", "Of a matrix with names. Without it: min.")
    ] = None,
    driving_cost: Annotated[
        float | None,
        _flag(
            _TRAVEL,
            "AMOUNT",
            f"Per hour, if sites pay or crews cost. Without it: {defaults.DRIVING_COST:g}.",
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        _flag(_TABLE, "ROLE=HEADER", "A role's column, as in name=Customer. May repeat."),
    ] = None,
    sheet: Annotated[str | None, _flag(_TABLE, "NAME", "The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, _flag(_TABLE, "NAME", "If the guess is wrong.")] = None,
    date_order: Annotated[
        str | None, _flag(_TABLE, "dmy|mdy", "For dates such as 03/04/2025.")
    ] = None,
    every_unit: Annotated[
        str | None,
        _flag(_TABLE, "UNIT", "Of bare periods: days, weeks, months, per-week or per-month."),
    ] = None,
    crs: Annotated[str | None, _flag(_TABLE, "EPSG:N", "The map grid that x and y are on.")] = None,
    plane_unit: Annotated[
        str | None, _flag(_TABLE, "km|m|mi|ft", "x and y are on a plane, in this unit.")
    ] = None,
    skip_bad_rows: Annotated[
        bool, _flag(_TABLE, None, "Leave out rows that cannot be used.", "--skip-bad-rows")
    ] = False,
    skip_hidden_rows: Annotated[
        bool, _flag(_TABLE, None, "Leave out rows that a filter hides.", "--skip-hidden-rows")
    ] = False,
    allow_far: Annotated[
        bool,
        _flag(_TABLE, None, "Accept positions far from the others, or from a road.", "--allow-far"),
    ] = False,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    start: Start = None,
    save_problem: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the problem, as .json.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Plan visits that repeat, from a table of sites. Only positions and periods are needed."""
    files = PlanFiles(out=out or [], problem=save_problem, start=start, keep=keep)
    files.check(
        inputs=[sites, matrix, visits, current, *(Path(name) for name in (fleet, roads) if name)]
    )

    from ihrrp_jax.planner.crews.roster import CrewOptions
    from ihrrp_jax.planner.planning import read_request
    from ihrrp_jax.planner.working_week import WorkingWeek

    shift = defaults.SHIFT if shift is None else shift
    with progress_bar("Roads") if roads else nullcontext() as progress:
        request = read_request(
            sites,
            WorkingWeek.read(shift=shift, day_start=day_start, crews=crews, workdays=workdays),
            CrewOptions.read(
                capacity=capacity,
                break_=break_,
                same_crew=same_crew,
                same_days=same_days,
                even=even,
            ),
            fleet=fleet,
            travel={"speed": speed, "detour": detour, "matrix": matrix, "unit": matrix_unit}
            | {"roads": roads, "profile": profile, "progress": progress},
            driving_cost=driving_cost,
            first_day=first_day,
            dates={"until": until, "holidays": holidays, "closed": closed, "timezone": timezone}
            | {"keep": keep, "visits": visits, "current": current},
            depot=depot,
            every=every,
            service=service,
            pay=pay,
            late=late,
            days=days,
            opens=opens,
            closes=closes,
            last_visit=last_visit,
            columns=dict(map(_role_and_header, column or [])),
            sheet=sheet,
            encoding=encoding,
            date_order=date_order,
            every_unit=every_unit,
            crs=crs,
            plane_unit=plane_unit,
            skip_hidden_rows=skip_hidden_rows,
            skip_bad_rows=skip_bad_rows,
            allow_far=allow_far,
        )
    plan_and_show(
        request,
        files,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        as_json=as_json,
    )


def _role_and_header(given: str) -> tuple[str, str]:
    role, equals, header = given.partition("=")
    if not equals:
        raise InputError(f"--column is {quote(given)}. Give ROLE=HEADER, as in name=Customer.")
    return role, header
