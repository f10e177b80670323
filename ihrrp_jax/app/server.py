"""The app as FastAPI puts it together: routes behind the guard, and errors in plain words."""

import secrets
from typing import Any

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from pydantic import BaseModel
from starlette.middleware.sessions import SessionMiddleware
from starlette.requests import ClientDisconnect

import ihrrp_jax
from ihrrp_jax.app.access import Access, Guard
from ihrrp_jax.app.office import Office
from ihrrp_jax.app.reporting import Inbox
from ihrrp_jax.app.routes import changing, crew, downloads, entrance, links, looking, starting
from ihrrp_jax.app.routes.common import Data
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.project.store.file import Outdated


class Refusal(BaseModel):
    """What is wrong, and what to do."""

    detail: str


_REFUSALS: dict[int | str, dict[str, Any]] = {"4XX": {"model": Refusal, "description": "Refused"}}
# This only describes the token. The guard checks it.
_TOKEN = HTTPBearer(auto_error=False, description="The token in the printed address. Or a session.")


def make_app(office: Office, access: Access, port: int) -> FastAPI:
    """Sessions end with it, as their key is never stored."""
    app = FastAPI(
        title="ihrrp",
        version=ihrrp_jax.__version__,
        docs_url=None,
        redoc_url=None,
        responses=_REFUSALS,
    )
    app.state.office, app.state.access, app.state.inbox = office, access, Inbox(office)
    app.include_router(entrance.router)
    app.include_router(crew.router)
    for routes in (starting, looking, changing, downloads, links):
        app.include_router(routes.router, dependencies=[Depends(_TOKEN)])
    for error in (InputError, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(error, _refuse)
    app.add_middleware(Guard, access=access)
    # Browsers do not tell the cookies of two ports apart.
    cookie = {"session_cookie": f"ihrrp-{port}", "same_site": "strict"}
    app.add_middleware(SessionMiddleware, secret_key=secrets.token_urlsafe(), **cookie)  # type: ignore[arg-type]
    return app


def _refuse(request: Request, error: Exception) -> Data:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return Data({"detail": f"{first['loc'][-1]}: {first['msg']}."}, 422)
    return Data(
        {"detail": request.app.state.office.without_paths(str(error))},
        409 if isinstance(error, Outdated) else 400,
    )
