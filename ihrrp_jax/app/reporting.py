"""Takes the crews' ticks in. Those that arrive together are stored in one transaction."""

import asyncio
from collections.abc import Sequence
from datetime import timedelta
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from ihrrp_jax.app.bodies import Body, Date, Number, Text
from ihrrp_jax.app.office import Office
from ihrrp_jax.app.opened import OpenProject
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.project.records import Tick
from ihrrp_jax.project.store.crew_book import crew_with

_OLDEST = timedelta(days=31)
Receipt = dict[str, Any]


class SentTick(Body):
    """A visit was "done" or "missed". Without an outcome, what was said of it is taken back."""

    id: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{16,64}$", description="A random one.")]
    site: Number
    date: Date
    outcome: Literal["done", "missed", ""]
    time: Annotated[int, Field(ge=0, lt=2_880)] | None = Field(
        None, description="Minutes after the date's midnight."
    )
    reason: Text = ""
    note: Text = ""


class Report(NamedTuple):
    """What one request has brought, with the keys of the project and of the link."""

    project: str
    link: str
    ticks: Sequence[SentTick]


class Inbox:
    """While one batch is written, the next one gathers."""

    def __init__(self, office: Office) -> None:
        self._office, self._writing = office, asyncio.Lock()
        self._gathering: dict[str, tuple[list[Report], asyncio.Task]] = {}

    async def receipt(self, report: Report) -> Receipt | None:
        """The ids that are `stored`, and why others are `refused`. None if the link is not valid.

        A tick that is neither is for a day that has not come here yet, and can be sent again.
        """
        if report.project not in self._gathering:
            self._gathering[report.project] = [], asyncio.create_task(self._write(report.project))
        reports, task = self._gathering[report.project]
        reports.append(report)
        place = len(reports) - 1
        return (await asyncio.shield(task))[place]

    async def _write(self, key: str) -> list[Receipt | None]:
        async with self._writing:
            reports, _ = self._gathering.pop(key)
            return await asyncio.to_thread(lambda: _stored(self._office[key], reports))


def _stored(project: OpenProject, reports: Sequence[Report]) -> list[Receipt | None]:
    state, today, links = project.newest.state, project.day, project.book.links()
    stops_ever, new = cache(project.book.stops_ever), list[Tick]()

    def refusal(crew: str, tick: SentTick) -> str | None:
        if tick.date < today - _OLDEST:
            return "It is more than a month old."
        route = state.routes.get((tick.date, crew))
        is_own = (route and tick.site in route.stops) or tick.site in stops_ever(crew, tick.date)
        return None if is_own and state.places[tick.site].kind == "site" else "It is not your stop."

    def receipt(crew: str, ticks: Sequence[SentTick]) -> Receipt:
        due = [tick for tick in ticks if tick.date <= today]
        refused = {tick.id: why for tick in due if (why := refusal(crew, tick))}
        good = [tick for tick in due if tick.id not in refused]
        for t in good:
            texts = crew, cell_text(t.reason) if t.outcome == "missed" else "", cell_text(t.note)
            new.append(Tick(t.id, t.site, t.date, t.outcome, t.time, *texts))
        return {"stored": [tick.id for tick in good], "refused": refused}

    crews = ((crew_with(links, "sheet", report.link), report.ticks) for report in reports)
    receipts = [None if crew is None else receipt(crew, ticks) for crew, ticks in crews]
    if new:
        project.book.add(new)
    return receipts
