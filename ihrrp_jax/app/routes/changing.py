"""A change is worked out in a task, looked at, and then accepted or dropped."""

import datetime as dt
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException, Query

from ihrrp_jax.app.bodies import Date, NewSite, Text
from ihrrp_jax.app.changes import Change, proposal_for
from ihrrp_jax.app.routes.common import FIRST_WAIT, Data, TheOffice, TheProject
from ihrrp_jax.app.tasks import MOST_COMPARED, Task
from ihrrp_jax.app.views.changes import figures_view, proposal_view, telling_view
from ihrrp_jax.planner.addresses.lookup import look_up
from ihrrp_jax.project.figures import figures_of
from ihrrp_jax.project.store.file import Outdated

router = APIRouter(prefix="/api", tags=["changing"])
_ATTEMPTS = 3


@router.post("/projects/{key}/changes")
def propose(office: TheOffice, project: TheProject, body: Change) -> Data:
    """A task that works a change out. Nothing is saved until it is accepted."""

    def work(task: Task) -> dict[str, Any]:
        def save(insist: bool) -> dict[str, Any]:
            project.check_is_seen(version, with_log=True)  # The file checks too, but says less.
            step = proposal.accept(insist=insist)
            project.go_on_from(task)
            return {"version": step.number}

        version = project.check_is_seen(body.version, with_log=body.change.kind in ("log", "erase"))
        with project.working(task, body.seconds) as own:
            for _ in range(_ATTEMPTS):  # A crew's tick may get in its way meanwhile.
                proposal = proposal_for(office, own, body.change)
                project.check_is_seen(version, with_log=True)
                with suppress(Outdated):
                    if not task.stop.is_set():
                        proposal.check()
                    break
        task.accept = save
        asked = body.model_dump(mode="json", exclude_unset=True) | {"version": version}
        return proposal_view(proposal) | {"asked": asked, "was_stopped": task.stop.is_set()}

    return Data(office.tasks.start(project.key, work).status(FIRST_WAIT))


@router.post("/projects/{key}/weeks")
def extend(
    office: TheOffice, project: TheProject, until: Annotated[Date | None, Body(embed=True)] = None
) -> Data:
    """A task that plans and saves the weeks that have come into view, and those up to a date."""

    def work(task: Task) -> dict[str, Any]:
        with project.working(task) as own:
            return telling_view(own.extended(until or dt.date.min).roll_moves, ())

    return Data(office.tasks.start(project.key, work).status(FIRST_WAIT))


@router.post("/projects/{key}/offers")
def offers(office: TheOffice, project: TheProject, body: NewSite) -> Data:
    """A task that finds the best dates and crews for a job or a new customer."""

    def work(task: Task) -> dict[str, Any]:
        with project.working(task) as own:
            return {"offers": [o._asdict() for o in own.offer(body.position, **body.keywords())]}

    return Data(office.tasks.start(project.key, work).status(FIRST_WAIT))


@router.post("/projects/{key}/addresses")
def find_address(
    office: TheOffice, project: TheProject, address: Annotated[Text, Body(embed=True)]
) -> Data:
    """A task that looks an address up in the project's map, and at its server."""

    def work(task: Task) -> dict[str, Any]:
        settings = project.outlook().posed.bare.settings
        return look_up([address], settings, task.report_or_stop)[0]._asdict()

    return Data(office.tasks.start(project.key, work).status(FIRST_WAIT))


@router.get("/projects/{key}/what-ifs")
def what_ifs(office: TheOffice, project: TheProject) -> Data:
    """The plan as it is, and the tasks that are kept for comparing."""
    now = figures_view(figures_of(project.outlook().basis.appraisal))
    return Data({"now": now, "tasks": [t.status() for t in office.tasks.compared(project.key)]})


@router.get("/tasks/{id_}")
def status(office: TheOffice, id_: str, wait: Annotated[float, Query(ge=0, le=1)] = 0) -> Data:
    """Its `state` is "running", "done", "failed" or "outdated". It can `wait` for the end."""
    return Data(office.tasks[id_].status(wait))


@router.post("/tasks/{id_}/stop")
def stop(office: TheOffice, id_: str) -> Data:
    """Have it end with its best so far."""
    office.tasks[id_].stop.set()
    return status(office, id_)


@router.post("/tasks/{id_}/accept")
def accept(office: TheOffice, id_: str, insist: Annotated[bool, Body(embed=True)] = False) -> Data:
    """Save its change, or its new project. That fails with 409 if the project has changed since."""
    return Data(office.tasks[id_].accepted(insist=insist))


@router.post("/tasks/{id_}/compare")
def compare(office: TheOffice, id_: str) -> Data:
    """Keep its change among the what-ifs."""
    task = office.tasks[id_]
    if task.accept is None or task.project is None:
        raise HTTPException(409, "There is no change to compare.")
    if len(office.tasks.compared(task.project)) >= MOST_COMPARED:
        raise HTTPException(409, f"{MOST_COMPARED} what-ifs are kept already. Drop one first.")
    task.is_compared = True
    return Data({})


@router.delete("/tasks/{id_}")
def drop(office: TheOffice, id_: str) -> Data:
    """Stop it, and forget what it has worked out."""
    office.tasks.drop(id_)
    return Data({})
