"""What crews are handed. It comes from the saved plan, so their requests have no weeks planned."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from threading import Lock
from typing import Any

from ihrrp_jax.app.views.sheet import lines_of
from ihrrp_jax.project.basis import Version
from ihrrp_jax.project.calendars import feeds_of
from ihrrp_jax.project.planning import Planner
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import ONE_DAY

_DAYS_AHEAD = 7


class Briefings:
    """Those of one step on one day. Each part is worked out when it is first asked for."""

    def __init__(self, planner: Planner, version: Version) -> None:
        self._planner = replace(planner, poser=planner.poser.apart())
        self._state, self._step, today = version.stored, version.step, planner.today
        first = max(today, self._state.facts.first_day)
        ahead = (first + timedelta(d) for d in range(_DAYS_AHEAD + 1))
        self._days = sorted({today - ONE_DAY, today, *ahead})
        self._turn = Lock()  # Fifty threads at once would only hold up each other, and the ticks.
        self._sheets: dict[str, dict[str, Any]] = {}

    def sheet(self, crew: str) -> dict[str, Any]:
        """The routes from yesterday to a week ahead."""
        with self._turn:
            if crew not in self._sheets:
                about = {"crew": crew, "today": self._planner.today, "edition": self.edition(crew)}
                self._sheets[crew] = about | {"days": [self._day(crew, day) for day in self._days]}
            return self._sheets[crew]

    def _day(self, crew: str, day: date) -> dict[str, Any]:
        route = self._state.routes.get((day, crew))
        lines = lines_of(self._posed, route) if route else []
        return {"date": day, "is_planned": day <= self._state.facts.until, "lines": lines}

    def feed(self, crew: str) -> bytes:
        """The calendar."""
        with self._turn:
            return self._feeds(crew)

    def edition(self, crew: str) -> str:
        """It changes whenever the crew's sheet does, and is quicker to tell."""
        routes = tuple(self._state.routes.get((day, crew)) for day in self._days)
        return f"{hash((self._of_all, routes)):x}"

    @cached_property
    def _of_all(self) -> int:
        state, facts = self._state, self._state.facts
        about = repr((facts.settings, facts.grids, facts.until, self._planner.today))
        return hash((about, *state.table_rows.values(), *state.places.values()))

    @cached_property
    def _posed(self) -> Posed:
        state = self._state
        until = max(state.facts.until, state.start(self._planner.today))
        return self._planner.pose(replace(state, facts=state.facts._replace(until=until)))

    @cached_property
    def _feeds(self) -> Callable[[str], bytes]:
        return feeds_of(self._planner, self._state, self._step.number)
