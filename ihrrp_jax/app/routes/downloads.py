"""The plan and the reports as files, and as pages to print."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from fastapi import APIRouter, Response

from ihrrp_jax.app.bodies import Date, Text
from ihrrp_jax.app.routes.common import TheProject
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.outputs.saving import (
    FOR_EACH_CREW,
    check_plan_outputs,
    file_stem,
    plan_makers,
)
from ihrrp_jax.project.typed import crew_named

router = APIRouter(
    prefix="/api/projects/{key}/files", tags=["downloads"], default_response_class=Response
)
PlanFormat = Literal["html", "xlsx", "csv", "ics", "gpx", "geojson", "json", "png", "svg"]


@router.get("/plan.{ending}")
def plan(
    project: TheProject,
    ending: PlanFormat,
    first_day: Date | None = None,
    until: Date | None = None,
    crew: Text | None = None,
    shown: bool = False,
) -> Response:
    """What `project export` writes. A calendar or GPX can be of one crew, and a page `shown`."""
    state, suffix = project.outlook().state, f".{ending}"
    if until and until > state.facts.until:
        raise InputError(f"The plan ends on {date_text(state.facts.until)}. Plan more weeks first.")
    made = project.plan(first_day=first_day, until=until)
    check_plan_outputs([Path(f"plan{suffix}")], made.problem)
    name, makers = f"{project.path.stem} {made.first_day}", plan_makers(made)
    if crew and suffix in FOR_EACH_CREW:
        content = makers[FOR_EACH_CREW[suffix]]()[crew_named(state, crew)]
        return _file(content, f"{name} {crew}", suffix)
    return _file(makers[suffix](), name, suffix, is_shown=shown)


@router.get("/report.{ending}")
def report(
    project: TheProject,
    ending: Literal["html", "xlsx"],
    month: Text | None = None,
    site: Text | None = None,
    shown: bool = False,
) -> Response:
    """What `project report` writes."""
    content = project.report(site=site, month=month).content(f".{ending}")
    name = f"{site or project.path.stem} visits {month or ''}"
    return _file(content, name, f".{ending}", is_shown=shown)


def _file(content: bytes, name: str, suffix: str, *, is_shown: bool = False) -> Response:
    if is_shown and suffix == ".html":
        return Response(
            content, headers={"Content-Security-Policy": _policy(content)}, media_type="text/html"
        )
    disposition = f"attachment; filename*=UTF-8''{quote(file_stem(name) + suffix)}"
    return Response(
        content, headers={"Content-Disposition": disposition}, media_type="application/octet-stream"
    )


def _policy(page: bytes) -> str:
    """A written page holds its scripts itself. Only those run, and apart from the app's session."""
    scripts = re.findall(rb"(?s)<script>(.*?)</script>", page.replace(b"\r\n", b"\n"))
    digests = (base64.b64encode(hashlib.sha256(script).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests) or "'none'"
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "sandbox allow-scripts allow-modals"
    )
