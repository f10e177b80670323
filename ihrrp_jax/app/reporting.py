"""Takes the crews' ticks in. Those that arrive together are stored in one transaction."""

import asyncio
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from ihrrp_jax.app.bodies import Body, Date, Number, Text
from ihrrp_jax.app.office import Office
from ihrrp_jax.app.opened import OpenProject
from ihrrp_jax.app.views.sheet import reports_view
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.project.records import ONE_DAY, Tick
from ihrrp_jax.project.store.crew_book import crew_with

_OLDEST = timedelta(days=31)
_PAUSE_SECONDS, _MOST_PAUSES = 0.002, 20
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
        """What became of its ticks, or None if its link is not valid."""
        if report.project not in self._gathering:
            self._gathering[report.project] = [], asyncio.create_task(self._write(report.project))
        reports, task = self._gathering[report.project]
        reports.append(report)
        place = len(reports) - 1
        return (await asyncio.shield(task))[place]

    async def _write(self, key: str) -> list[Receipt | None]:
        async with self._writing:
            for _ in range(_MOST_PAUSES):  # A batch costs much the same for one as for fifty.
                count = len(self._gathering[key][0])
                await asyncio.sleep(_PAUSE_SECONDS)
                if len(self._gathering[key][0]) == count:
                    break
            reports, _ = self._gathering.pop(key)
            return await asyncio.to_thread(lambda: _answered(self._office[key], reports))


def _answered(project: OpenProject, reports: Sequence[Report]) -> list[Receipt | None]:
    links, today = project.book.links(), project.day
    crews = [crew_with(links, "sheet", report.link) for report in reports]
    sent = [(crew, tick) for crew, own in zip(crews, reports, strict=True) for tick in own.ticks]
    refusals = _store(
        project, today, [(crew, tick) for crew, tick in sent if crew and tick.date <= today]
    )
    version, days = project.newest, (today - ONE_DAY, today)
    briefings = project.briefings(version)
    said = {str(day): reports_view(version.state, day) for day in days}

    def receipt(crew: str, report: Report) -> Receipt:
        judged = {t.id: refusals[crew, t.id] for t in report.ticks if (crew, t.id) in refusals}
        return {
            "stored": [id_ for id_, why in judged.items() if not why],
            "refused": {id_: why for id_, why in judged.items() if why},
            "reports": {day: own.get(crew, {}) for day, own in said.items()},
            "edition": briefings.edition(crew),
        }

    return [receipt(c, own) if c else None for c, own in zip(crews, reports, strict=True)]


def _store(
    project: OpenProject, today: date, sent: list[tuple[str, SentTick]]
) -> dict[tuple[str, str], str]:
    """Gives by crew and id why a tick is refused, or an empty text."""
    state, oldest = project.newest.state, today - _OLDEST
    stops_ever = cache(project.book.stops_ever)

    def refusal(crew: str, tick: SentTick) -> str:
        if tick.date < oldest:
            return "It is more than a month old."
        route = state.routes.get((tick.date, crew))
        is_own = (route and tick.site in route.stops) or tick.site in stops_ever(crew, tick.date)
        return "" if is_own and state.places[tick.site].kind == "site" else "It is not your stop."

    refusals, good = dict[tuple[str, str], str](), list[Tick]()
    for crew, t in sent:
        refusals[crew, t.id] = why = refusal(crew, t)
        # SQLite would end a text at a null.
        texts = t.reason * (t.outcome == "missed"), t.note
        reason, note = (cell_text(own.replace("\0", "")) for own in texts)
        good += [] if why else [Tick(t.id, t.site, t.date, t.outcome, t.time, crew, reason, note)]
    if good:
        project.book.add(good)
    return refusals
