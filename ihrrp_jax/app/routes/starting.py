"""From a file to a project."""

from typing import Any, Literal

from fastapi import APIRouter, Request

from ihrrp_jax.app.bodies import Import, NewProject, Text
from ihrrp_jax.app.checking import table_check
from ihrrp_jax.app.importing import Importer
from ihrrp_jax.app.office import Office, key_of
from ihrrp_jax.app.opened import OpenProject
from ihrrp_jax.app.routes.common import FIRST_WAIT, Data, TheOffice, TheProject
from ihrrp_jax.app.tasks import Task
from ihrrp_jax.app.uploads import MOST_BYTES
from ihrrp_jax.app.views.settings import settings_view
from ihrrp_jax.project.creating import new_project

router = APIRouter(prefix="/api", tags=["starting"])
_A_FILE = {
    "requestBody": {
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    }
}


@router.get("/projects")
def projects(office: TheOffice) -> Data:
    """The projects, whether another can be made, and the most bytes of an upload."""
    listed = [{"key": key, "name": path.stem} for key, path in office.paths().items()]
    return Data({"projects": listed, "takes_more": office.takes_more, "most_bytes": MOST_BYTES})


@router.get("/settings")
def settings() -> Data:
    """What each setting means."""
    return Data(settings_view())


@router.post("/uploads", openapi_extra=_A_FILE)
async def upload(
    office: TheOffice, request: Request, name: Text, kind: Literal["table", "map"] = "table"
) -> Data:
    """Send a table of at most 64 MB, or a map of at most 2 GB. `name` is only what to call it.

    The ids "example" and "example-crews" are always there.
    """
    length = int(request.headers.get("content-length", 0))
    return Data({"id": await office.uploads.add(name, kind, length, request.stream())})


@router.post("/checks")
def check(office: TheOffice, body: Import) -> Data:
    """A task that says how a table of sites would be read."""
    return _check(office, body, None)


@router.post("/projects/{key}/checks")
def check_for_project(office: TheOffice, project: TheProject, body: Import) -> Data:
    """The same with a project's settings. Without a file, it is of the project's own table."""
    return _check(office, body, project)


def _check(office: Office, body: Import, project: OpenProject | None) -> Data:
    def work(task: Task) -> dict[str, Any]:
        shown = {own.line for own in body.corrections} | {own.line for own in body.placings}
        found = table_check(Importer(office, body, project), shown, task.report_or_stop)
        return found | {"error": found["error"] and office.without_paths(found["error"])}

    return Data(office.tasks.start(project.key if project else None, work).status(FIRST_WAIT))


@router.post("/projects")
def create(office: TheOffice, body: NewProject) -> Data:
    """A task that plans a table. Accepting it saves the project, and gives its key."""

    def work(task: Task) -> dict[str, Any]:
        importer, run = Importer(office, body, None), office.run
        source = importer.source()
        stem = office.uploads[body.files["sites"] or ""].stem
        limits = {"time_limit": run.get("time_limit") or body.seconds}
        own = {"progress": task.report, "stop": task.stop}
        _, save = new_project(
            office.new_path(stem), source, importer.settings() | run | limits | own
        )

        def accept(_: bool) -> dict[str, Any]:
            with office.making:
                save(path := office.new_path(stem))
            return {"key": key_of(path)}

        task.accept = accept
        return {"was_stopped": task.stop.is_set()}

    return Data(office.tasks.start(None, work).status(FIRST_WAIT))
