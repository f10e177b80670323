"""The commands that change a project. Each hands its arguments to a method of `Project`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ihrrp_jax.cli.commands.project.running import argument, option, pairs_of
from ihrrp_jax.cli.flags import setting_named
from ihrrp_jax.cli.setting_flags import settings_in, takes_flags
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.settings import SETTINGS, Topic

Site = Annotated[str, argument("SITE", "Its name or id.")]
Crew = Annotated[str, argument("CREW", "Its name.")]
Name = Annotated[str, argument("NAME", "Of a site or a crew.")]
NewName = Annotated[str, argument("NAME", "What to call it.")]
Date = Annotated[str, argument("DATE", "Such as 2030-01-07.")]
Dates = Annotated[str, argument("DATE[..DATE]", "A date or a range.")]
NewDate = Annotated[str, argument("NEW_DATE", "The same date only pins the visit.")]
Position = Annotated[
    str, argument("LAT,LON", "Where it is. With a map or a server, an address will do.")
]
At = Annotated[str | None, option("TIME", "When the visit starts.")]
ByCrew = Annotated[str | None, typer.Option("--crew", metavar="NAME", help="Who makes the visit.")]
On = Annotated[str | None, option("DATE", "The date that was agreed, as from `offer`.")]
Due = Annotated[str | None, option("DATE", "The last date for it.")]
NotBefore = Annotated[str | None, option("DATE", "The first date for it.")]
Every = Annotated[str | None, option("T", "Its period or contract: '2 weeks', monthly.")]
Service = Annotated[str | None, option("T", "A visit's length: 15, 1h30.")]
Missed = Annotated[str | None, option("REASON", "It was not done, and why.")]
Remark = Annotated[str | None, option("TEXT", "A note.")]
Cells = Annotated[
    list[str] | None,
    typer.Option(
        "--cell",
        metavar="COLUMN=VALUE",
        help="A further cell of its row, such as needs=gas. May repeat.",
    ),
]
IsCrew = Annotated[
    bool, typer.Option("--is-crew", help="It is the crew, though a site has that name too.")
]
Cancel = Annotated[bool, typer.Option("--cancel", help="Take such days back.")]
_CHANGEABLE = [
    name
    for name, setting in SETTINGS.items()
    if setting.topic != Topic.SEARCH
    and name not in ("first_day", "until", "today", "keep", "current")
]


@takes_flags(_CHANGEABLE)
def import_(
    project: Any,
    sites: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="A newer table of sites.")
    ] = None,
    reset: Annotated[
        list[str] | None,
        typer.Option(metavar="FLAG", help="Forget a setting, such as holidays. May repeat."),
    ] = None,
    **typed: Any,
) -> Any:
    """Take in newer tables, a log of visits, or other settings."""
    return project.update(sites, reset=list(map(setting_named, reset or ())), **settings_in(typed))


def away(project: Any, crew: Crew, dates: Dates, cancel: Cancel = False) -> Any:
    """Take a crew off some days."""
    return project.away(crew, dates, cancel=cancel)


def close(project: Any, dates: Dates, cancel: Cancel = False) -> Any:
    """Close some days for all crews."""
    return project.close(dates, cancel=cancel)


def move(
    project: Any, site: Site, date: Date, new_date: NewDate, at: At = None, crew: ByCrew = None
) -> Any:
    """Move a visit to another date, time or crew, and pin it there."""
    return project.move(site, date, new_date, at=at, crew=crew)


def reorder(
    project: Any,
    crew: Crew,
    date: Date,
    stops: Annotated[
        list[str], typer.Argument(metavar="SITE...", help="The first stops, in order.")
    ],
) -> Any:
    """Put a route's stops in an order that then stays."""
    return project.reorder(crew, date, stops)


def release(project: Any, name: Name, date: Date) -> Any:
    """Let a pinned visit, or a route that was set by hand, be planned again."""
    return project.release(name, date)


def job(
    project: Any,
    name: NewName,
    position: Position,
    due: Due = None,
    not_before: NotBefore = None,
    service: Service = None,
    on: On = None,
    at: At = None,
    crew: ByCrew = None,
    cells: Cells = None,
) -> Any:
    """Add a one-off job."""
    given = {
        "due": due,
        "not_before": not_before,
        "service": service,
        "on": on,
        "at": at,
        "crew": crew,
    }
    return project.job(name, position, **with_cells(given, cells))


def add(
    project: Any,
    name: NewName,
    position: Position,
    every: Every = None,
    service: Service = None,
    on: On = None,
    at: At = None,
    crew: ByCrew = None,
    cells: Cells = None,
) -> Any:
    """Add a customer."""
    given = {"every": every, "service": service, "on": on, "at": at, "crew": crew}
    return project.add(name, position, **with_cells(given, cells))


def add_crew(
    project: Any,
    name: Annotated[str | None, argument("[NAME]", "What to call it, in a table of crews.")] = None,
    like: Annotated[
        str | None, option("CREW", "Whose terms it has. Without it: the first's.")
    ] = None,
) -> Any:
    """Add a crew that is like another."""
    return project.add_crew(name, like=like)


def with_cells(flags: dict[str, Any], cells: list[str] | None) -> dict[str, Any]:
    """The flags that were given, and the further cells."""
    pairs = pairs_of(cells)
    for column in (column for column in ("name", "position", "self") if column in pairs):
        raise InputError(f"--cell cannot give '{column}'. Leave it out.")
    # As a cell, it is the site's own crew for good.
    pairs = {"Crew" if column == "crew" else column: value for column, value in pairs.items()}
    return pairs | {name: value for name, value in flags.items() if value is not None}


def edit(
    project: Any,
    name: Name,
    cells: Annotated[
        list[str], typer.Argument(metavar="COLUMN=VALUE...", help="Such as every='2 weeks'.")
    ],
    is_crew: IsCrew = False,
) -> Any:
    """Change cells in the row of a site or a crew."""
    return project.edit(name, pairs_of(cells), is_crew=is_crew)


def remove(project: Any, name: Name, is_crew: IsCrew = False) -> Any:
    """Take a site, a job or a crew out. Its past stays."""
    return project.remove(name, is_crew=is_crew)


def log(
    project: Any,
    site: Site,
    date: Date,
    missed: Missed = None,
    at: At = None,
    crew: ByCrew = None,
    note: Remark = None,
    erase: Annotated[bool, typer.Option("--erase", help="Take a wrong entry out.")] = False,
) -> Any:
    """Log a visit as done or missed. A missed one is planned again."""
    if erase:
        return project.erase(site, date)
    return project.record(site, date, missed=missed, at=at, crew=crew, note=note or "")


def replan(
    project: Any,
    fresh: Annotated[bool, typer.Option("--fresh", help="Keep only what was set by hand.")] = False,
) -> Any:
    """Look for room for late sites, or plan afresh."""
    return project.replan(fresh=fresh)


def undo(project: Any) -> Any:
    """Take back the last change. The log and the past stay."""
    return project.undo()


def redo(project: Any) -> Any:
    """Take back the last undo."""
    return project.redo()
