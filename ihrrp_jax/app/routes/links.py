"""The office makes and revokes the crews' links."""

import socket
from io import BytesIO
from typing import Annotated
from urllib.parse import urlsplit

import segno
from fastapi import APIRouter, Body, HTTPException, Request, Response

from ihrrp_jax.app.access import is_local
from ihrrp_jax.app.bodies import Text
from ihrrp_jax.app.routes.common import Data, TheProject
from ihrrp_jax.project.typed import crew_named

router = APIRouter(prefix="/api/projects/{key}/links", tags=["links"])


def _root(request: Request) -> str:
    """Where a phone finds the app: where the office does, unless that only means this machine."""
    access, url = request.app.state.access, request.url
    if is_local(url.hostname or "") and not is_local(access.host):
        url = url.replace(hostname=socket.gethostname())
    return access.public_url or f"http://{url.netloc}"


def _addresses(request: Request, project: TheProject) -> dict[str, dict[str, str]]:
    root = f"{_root(request)}/crew/{project.key}"
    return {
        own.crew: {"sheet": f"{root}/{own.sheet}", "feed": f"{root}/{own.feed}/routes.ics"}
        for own in project.book.links()
    }


@router.get("")
def links(request: Request, project: TheProject) -> Data:
    """By crew, the addresses of its sheet and its calendar; and how far those `reach`."""
    root = urlsplit(_root(request))
    reach = "machine" if is_local(root.hostname or "") else root.scheme
    return Data({"links": _addresses(request, project), "reach": reach})


@router.post("")
def give(request: Request, project: TheProject, crew: Annotated[Text, Body(embed=True)]) -> Data:
    """Give a crew its links, unless it has them."""
    project.book.set_link(crew_named(project.newest.state, crew), is_wanted=True)
    return links(request, project)


@router.delete("")
def revoke(request: Request, project: TheProject, crew: Text) -> Data:
    """End both of a crew's links for good."""
    project.book.set_link(crew_named(project.newest.state, crew), is_wanted=False)
    return links(request, project)


@router.get("/code.svg", response_class=Response)
def code(request: Request, project: TheProject, crew: Text) -> Response:
    """The address of a crew's sheet as a QR code."""
    if (own := _addresses(request, project).get(crew)) is None:
        raise HTTPException(404, "That crew has no link.")
    segno.make_qr(own["sheet"], error="m").save(picture := BytesIO(), "svg", scale=6, light="#fff")
    return Response(picture.getvalue(), media_type="image/svg+xml")
