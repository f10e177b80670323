"""The changes that a request can ask for. Each hands its fields to a method of `Project`."""

from typing import Annotated, Literal

from pydantic import Field

from ihrrp_jax.app.bodies import Body, Cells, Date, Import, NewSite, Number, Seconds, Text
from ihrrp_jax.app.importing import Importer
from ihrrp_jax.app.office import Office
from ihrrp_jax.app.opened import OpenProject
from ihrrp_jax.project.proposal import Proposal


class Move(Body):
    """Move a visit and pin it. With the same date twice it is only pinned, or changes its crew."""

    kind: Literal["move"]
    site: Text
    date: Date
    new_date: Date
    at: Text | None = None
    crew: Text | None = None


class Reorder(Body):
    """Put these stops first in a route."""

    kind: Literal["reorder"]
    crew: Text
    date: Date
    stops: Annotated[list[Text], Field(max_length=2_000)]


class Release(Body):
    """Let a site's pinned visit, or a crew's route, be planned again."""

    kind: Literal["release"]
    name: Text
    date: Date


class DaysOff(Body):
    """Take a crew, or else all crews, off some days; or cancel that."""

    kind: Literal["off"]
    crew: Text | None = None
    first: Date
    last: Date | None = None
    cancel: bool = False


class Add(NewSite):
    """Add a job or a customer, perhaps on an agreed date."""

    kind: Literal["job", "customer"]
    name: Text
    on: Date | None = None
    at: Text | None = None
    crew: Text | None = None


class AddCrew(Body):
    """Add a crew that is like another."""

    kind: Literal["crew"]
    name: Text | None = None
    like: Text | None = None


class Edit(Body):
    """Change cells in the row of a site or a crew."""

    kind: Literal["edit"]
    name: Text
    cells: Cells
    is_crew: bool = False


class Remove(Body):
    """Take a site or a crew out."""

    kind: Literal["remove"]
    name: Text
    is_crew: bool = False


class Log(Body):
    """Log a visit as done, or as missed for a reason."""

    kind: Literal["log"]
    site: Text
    date: Date
    missed: Text | None = None
    at: Text | None = None
    crew: Text | None = None
    note: Text = ""


class Erase(Body):
    """Take an entry out of the log."""

    kind: Literal["erase"]
    site: Text
    date: Date


class Update(Import):
    """Take in newer files or other settings."""

    kind: Literal["update"]


class Whole(Body):
    """Look for room for the late sites, plan afresh, undo or redo."""

    kind: Literal["replan", "fresh", "undo", "redo"]


OfVisits = Move | Reorder | Release | Log | Erase
AnyChange = OfVisits | DaysOff | Add | AddCrew | Edit | Remove | Update | Whole


class Change(Body):
    """A change, and the version of the project that its author was looking at."""

    version: Number
    change: Annotated[AnyChange, Field(discriminator="kind")]
    seconds: Seconds | None = None


def proposal_for(office: Office, project: OpenProject, change: AnyChange) -> Proposal:
    """Work a change out."""
    match change:
        case Move(site=site, date=date, new_date=new_date, at=at, crew=crew):
            return project.move(site, date, new_date, at=at, crew=crew)
        case Reorder(crew=crew, date=date, stops=stops):
            return project.reorder(crew, date, stops)
        case Release(name=name, date=date):
            return project.release(name, date)
        case DaysOff(crew=None, first=first, last=last, cancel=cancel):
            return project.close(f"{first}..{last or first}", cancel=cancel)
        case DaysOff(crew=str(crew), first=first, last=last, cancel=cancel):
            return project.away(crew, f"{first}..{last or first}", cancel=cancel)
        case Add(kind=kind, name=name, position=position, on=on, at=at, crew=crew):
            add = project.job if kind == "job" else project.add
            return add(name, position, on=on, at=at, crew=crew, **change.keywords())
        case AddCrew(name=name, like=like):
            return project.add_crew(name, like=like)
        case Edit(name=name, cells=cells, is_crew=is_crew):
            return project.edit(name, cells, is_crew=is_crew)
        case Remove(name=name, is_crew=is_crew):
            return project.remove(name, is_crew=is_crew)
        case Log(site=site, date=date, missed=missed, at=at, crew=crew, note=note):
            return project.record(site, date, missed=missed, at=at, crew=crew, note=note)
        case Erase(site=site, date=date):
            return project.erase(site, date)
        case Update():
            importer = Importer(office, change, project)
            return project.update(importer.sites(), reset=importer.reset, **importer.settings())
        case Whole(kind="undo"):
            return project.undo()
        case Whole(kind="redo"):
            return project.redo()
    return project.replan(fresh=change.kind == "fresh")
