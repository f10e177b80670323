"""What there is to see of a project."""

import re
from collections.abc import Callable
from pathlib import Path
from statistics import median_low
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query

from ihrrp_jax.app.bodies import TYPED_SETTINGS, Date, Number, Text
from ihrrp_jax.app.routes.common import Data, TheProject
from ihrrp_jax.app.views import attention, changes, crews, sites, week
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.clock import MINUTE
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.planner.formats.map_sources import is_server
from ihrrp_jax.project.figures import changed_routes, moves_between
from ihrrp_jax.project.records import Step
from ihrrp_jax.project.reports import words
from ihrrp_jax.project.reports.lines import Result
from ihrrp_jax.project.undoing import first_made, step_to_redo, step_to_undo

router = APIRouter(prefix="/api/projects/{key}", tags=["looking"])
_MOST_LINES = 200


@router.get("")
def overview(project: TheProject) -> Data:
    """Its version and its dates. This is quick, so a page can ask often."""
    (state, step, _), steps = project.newest, project.history

    def text(choose: Callable[[list[Step]], Step]) -> str | None:
        try:
            return first_made(steps, choose(steps)).text
        except InputError:
            return None

    return Data(
        {
            "name": project.path.stem,
            "version": step.number,
            "last_tick": state.facts.last_tick,
            "is_plan_behind": bool(state.surprises),
            "today": project.day,
            "start": state.start(project.day),
            "first_day": state.facts.first_day,
            "until": state.facts.until,
            "lacks_weeks": project.lacks_weeks,
            "crews": state.facts.crews,
            "undo": text(step_to_undo),
            "redo": text(step_to_redo),
        }
    )


@router.get("/week")
def board(project: TheProject, day: Date | None = None) -> Data:
    """Crews by days, in the week of a day. Without one, it is the next day with routes."""
    return Data(week.week_view(project.outlook(), day))


@router.get("/days/{day}")
def routes(project: TheProject, day: Date) -> Data:
    """A day's routes, with their stops."""
    return Data(week.day_view(project.outlook(), day))


@router.get("/map")
def ground(project: TheProject) -> Data:
    """The places and the streets."""
    return Data(project.ground().data)


@router.get("/days/{day}/legs")
def legs(project: TheProject, day: Date) -> Data:
    """The course of a day's routes on the roads."""
    return Data(project.ground().legs(project.outlook().routes.get(day, [])))


@router.get("/attention")
def needs_attention(project: TheProject) -> Data:
    """Late sites, missed visits, rows that are left out, and rules that are not kept."""
    return Data(attention.attention_view(project.outlook()))


@router.get("/sites")
def find(
    project: TheProject, query: Text = "", limit: Annotated[int, Query(ge=1, le=20_000)] = 50
) -> Data:
    """The sites with each word of the query somewhere in their row."""
    return Data(sites.search_view(project.outlook(), query, limit))


@router.get("/sites/{number}")
def site(project: TheProject, number: Number) -> Data:
    """A site's row, and its past and coming visits."""
    return Data(sites.site_view(project.outlook(), number))


@router.get("/crews")
def fleet(project: TheProject) -> Data:
    """The crews, their absences and the closed days."""
    return Data(crews.crews_view(project.outlook()))


@router.get("/settings")
def settings(project: TheProject) -> Data:
    """Those that are set, and the files behind the project."""
    outlook = project.outlook()
    facts = outlook.state.facts
    typed = {name: own for name, own in facts.settings.items() if name in TYPED_SETTINGS}
    typed["months"] = outlook.posed.bare.settings.months  # A new project's default is another.
    if "depot" in typed:  # An address is stored with its position, which would outlast an edit.
        typed["depot"] = re.sub(r" \([-\d.]+, [-\d.]+\)$", "", cell_text(typed["depot"]))
    roads = None if is_server(typed.get("roads")) else typed.pop("roads", None)
    return Data(
        {
            "values": {name: _shown(own) for name, own in typed.items()},
            "files": {
                "sites": facts.grids["sites"]["name"],
                "fleet": outlook.roster.reading and facts.grids["crews"]["name"],
                "roads": roads and Path(roads).name,
                "matrix": "In use"
                if outlook.state.spots and "roads" not in facts.settings
                else None,
            },
            "usual_minutes": median_low(s.service_seconds for s in outlook.roster.table.sites)
            // MINUTE,
            "columns": sites.columns_view(outlook),
            "finds_addresses": bool(roads or typed.get("nominatim") or typed.get("photon")),
        }
    )


def _shown(setting: Any) -> str | bool:
    """A server's password is not shown. A field that is left alone is not sent back."""
    return (
        setting if isinstance(setting, bool) else re.sub("(?<=://)[^/]*@", "…@", cell_text(setting))
    )


@router.get("/history")
def history(project: TheProject) -> Data:
    """All that has been saved, newest first."""
    return Data(changes.history_view(project.history))


@router.get("/history/{number}")
def whom_to_tell(project: TheProject, number: Number) -> Data:
    """Whom a saved change had to be told to."""
    if not 1 < number <= len(steps := project.history):
        raise HTTPException(404, "There is no such change.")
    before, after = map(project.state_after, (number - 1, number))
    states = before, after, before.start(steps[number - 1].today)
    return Data(changes.telling_view(moves_between(*states), changed_routes(*states)))


@router.get("/report")
def report(project: TheProject, month: Text | None = None) -> Data:
    """The visits that were due and done, in a month YYYY-MM or ever."""
    made = project.report(month=month)
    troubled = [(name, *own) for name, own in made.by_site.items() if own.late or own.missed]
    return Data(
        {
            "span": words.span_text(made.first_day, made.last_day),
            "text": words.counts_text(made.counts),
            "num_in_vain": sum(line.result == Result.IN_VAIN for line in made.lines),
            "headers": words.HEADERS,
            "crews": [(name or words.NO_CREW, *own) for name, own in made.by_crew.items()],
            "num_sites": len(troubled),
            "sites": troubled[:_MOST_LINES],
        }
    )
