"""The page, its files and signing in. None of it holds data."""

from functools import cache
from importlib.resources import files
from pathlib import PurePath
from typing import Annotated

from fastapi import APIRouter, Body, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from ihrrp_jax.app.bodies import Text
from ihrrp_jax.app.routes.common import Data
from ihrrp_jax.planner.outputs.page.map_data import leaflet

router = APIRouter(tags=["entrance"])
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@cache
def _static() -> dict[str, str]:
    """The app's own files, those that it shares with the written page, and Leaflet."""
    page = files("ihrrp_jax.planner.outputs.page") / "static"
    shared = (page / name for name in ("map.js", "map.css", "crews.css", "on-the-road.js"))
    own = [*(files("ihrrp_jax.app") / "static").iterdir(), *shared]
    texts = {
        file.name: file.read_text("utf-8") for file in own if PurePath(file.name).suffix in _TYPES
    }
    return texts | {name: str(leaflet(name)) for name in ("leaflet.js", "leaflet.css")}


@router.get("/static/{name}", include_in_schema=False)
def static(name: str) -> Response:
    """A file of the page."""
    if name not in _static():
        raise HTTPException(404, "There is no such file.")
    # A phone without a signal can bring a tab back only from files that it may store.
    headers = {"Cache-Control": "private, no-cache", "Service-Worker-Allowed": "/crew/"}
    return Response(_static()[name], headers=headers, media_type=_TYPES[PurePath(name).suffix])


@router.get("/", include_in_schema=False)
def page(request: Request, token: str | None = None) -> Response:
    """The token becomes a session, and leaves the address."""
    if token is None:
        return static("index.html")
    if request.app.state.access.is_token(token):
        request.app.state.access.let_in(request)
    return RedirectResponse("/", 303)


@router.get("/api/session")
def session(request: Request) -> Data:
    """Whether this browser is signed in, and whether a password would do that."""
    access = request.app.state.access
    return Data({"is_in": access.admits(request), "has_password": bool(access.password)})


@router.post("/api/session")
def sign_in(request: Request, password: Annotated[Text, Body(embed=True)]) -> Data:
    """Sign in. An address has five attempts a minute, and twenty an hour."""
    request.app.state.access.sign_in(request, password)
    return session(request)


@router.delete("/api/session")
def sign_out(request: Request) -> Data:
    """Sign this browser out."""
    request.app.state.access.sign_out(request)
    return session(request)
