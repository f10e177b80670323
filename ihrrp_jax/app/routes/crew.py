"""All that a crew's link opens. The key in the path is the only proof that is asked for."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Lock
from typing import Annotated, Literal

from fastapi import APIRouter, Body, HTTPException, Request, Response

from ihrrp_jax.app.briefings import Briefings
from ihrrp_jax.app.reporting import Report, SentTick
from ihrrp_jax.app.routes.common import Data
from ihrrp_jax.app.routes.entrance import static
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.project.store.crew_book import crew_with

router = APIRouter(prefix="/crew/{key}/{link}", tags=["crew"])
_TURN = Lock()  # As in `Briefings`.
_NO_LINK = 404, "This link does not work. Ask the office for a new one."


@contextmanager
def _discreetly() -> Iterator[None]:
    """What is wrong with a project is the office's business, and so is whether there is one."""
    try:
        yield
    except HTTPException:
        raise HTTPException(*_NO_LINK) from None
    except InputError as error:
        logging.getLogger(__name__).warning("A crew got no answer. %s", error)
        raise HTTPException(503, "The office's plan cannot be reached just now.") from None


def _opened(
    request: Request, key: str, kind: Literal["sheet", "feed"], link: str
) -> tuple[Briefings, str]:
    """What a project has for its crews, and the crew that has a link."""
    with _TURN:
        project = request.app.state.office[key]
        if (crew := crew_with(project.book.links(), kind, link)) is None:
            raise HTTPException(*_NO_LINK)
        return project.briefings(project.newest), crew


@router.get("", include_in_schema=False)
def page(request: Request, key: str, link: str) -> Response:
    """It holds no data. With a dead link it still shows the ticks that are left on the phone."""
    response = static("crew.html")
    response.status_code = 404
    with suppress(HTTPException), _discreetly():
        _opened(request, key, "sheet", link)
        response.status_code = 200
    return response


@router.get("/sheet")
def sheet(request: Request, key: str, link: str) -> Data:
    """The crew's routes from yesterday to a week ahead."""
    with _discreetly():
        briefings, crew = _opened(request, key, "sheet", link)
        return Data(briefings.sheet(crew))


@router.post("/ticks")
async def report(
    request: Request,
    key: str,
    link: str,
    ticks: Annotated[list[SentTick], Body(embed=True, max_length=500)],
) -> Data:
    """Put ticks into the log, in their order. One that is sent again changes nothing.

    The answer has the ids that are `stored`, and why others are `refused`. A tick that is neither
    is for a day that has not come here yet. It also has the `reports` on yesterday's and today's
    stops, and the `edition` of the sheet.
    """
    with _discreetly():
        if receipt := await request.app.state.inbox.receipt(Report(key, link, ticks)):
            return Data(receipt)
    raise HTTPException(*_NO_LINK)


@router.head("/routes.ics", include_in_schema=False)
@router.get("/routes.ics", response_class=Response)
def calendar(request: Request, key: str, link: str) -> Response:
    """The crew's calendar. It has a key of its own, which opens nothing else."""
    with _discreetly():
        briefings, crew = _opened(request, key, "feed", link)
        return Response(briefings.feed(crew), media_type="text/calendar")
