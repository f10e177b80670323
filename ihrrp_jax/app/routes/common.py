"""What routes are handed, and how they answer."""

import json
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import JSONResponse

from ihrrp_jax.app.office import Office
from ihrrp_jax.app.opened import OpenProject

FIRST_WAIT = 0.4  # Seconds. Quick work is answered in the request that starts it.


class Data(JSONResponse):
    """Plain data with dates. FastAPI's own encoder would take a second for a map."""

    def render(self, content: Any) -> bytes:
        return json.dumps(content, default=str, allow_nan=False, separators=(",", ":")).encode()


def _office(request: Request) -> Office:
    return request.app.state.office


TheOffice = Annotated[Office, Depends(_office)]


def _project(office: TheOffice, key: str) -> OpenProject:
    return office[key]


TheProject = Annotated[OpenProject, Depends(_project)]
