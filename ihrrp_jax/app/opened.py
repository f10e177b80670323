"""A project that stays open, and that several threads work on."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from datetime import date
from pathlib import Path
from threading import RLock
from typing import Any, Self

from ihrrp_jax.app.briefings import Briefings
from ihrrp_jax.app.tasks import Task, report_to_task
from ihrrp_jax.app.views.ground import Ground
from ihrrp_jax.app.views.outlook import Outlook
from ihrrp_jax.planner.notices import some
from ihrrp_jax.project.basis import Basis, Version
from ihrrp_jax.project.posing import Last, Poser
from ihrrp_jax.project.project import Project
from ihrrp_jax.project.records import Kind, State
from ihrrp_jax.project.store.file import Outdated


class OpenProject(Project):
    """It keeps what the screens need of its newest version."""

    def __init__(self, key: str, path: Path, **run: Any) -> None:
        super().__init__(path, progress=report_to_task, **run)
        self.key, self.path, self.book = key, path, self._opened.book
        self._outlooks, self._grounds, self._briefings = Last(), Last(), Last()
        self._trial: tuple[Task, Poser] | None = None
        # Two requests that need the same work should not both do it.
        self._posing, self._mapping, self._briefing = RLock(), RLock(), RLock()

    @property
    def newest(self) -> Version:
        """The file's present version."""
        return self._opened.newest()

    @property
    def day(self) -> date:
        """The day of planning."""
        return self._planner().today

    @property
    def stored_settings(self) -> dict[str, Any]:
        """As they were typed, with the map where it now lies."""
        typed = self._state.facts.settings
        return typed | (
            {"roads": self._usual.poser.map_file(typed["roads"])} if "roads" in typed else {}
        )

    @property
    def lacks_weeks(self) -> bool:
        """Whether weeks have come into view that are not planned yet."""
        return self._planner().new_end(self._state) is not None

    def outlook(self) -> Outlook:
        """The newest version, ready to be shown."""
        with self._posing:
            return self._outlooks.of((self.newest.mark, self.day), lambda: Outlook(self._basis()))

    def ground(self) -> Ground:
        """The places and the streets around them."""
        outlook = self.outlook()
        key = outlook.state.places, outlook.state.facts.settings
        with self._mapping:
            return self._grounds.of(key, lambda: Ground(outlook.basis))

    def briefings(self, version: Version) -> Briefings:
        """What the crews get of a version."""
        with self._briefing:
            planner = self._planner()
            key = version.step, planner.today
            return self._briefings.of(key, lambda: Briefings(planner, version))

    def extended(self, until: date) -> Basis:
        """The plan with the weeks that it lacks up to a date. They are saved."""
        basis = self._basis(until)
        if basis.planner.stop.is_set():
            raise InterruptedError
        basis.save_roll()
        return basis

    def state_after(self, step: int) -> State:
        """An earlier state."""
        return self._opened.file.state_at(step)

    def check_is_seen(self, version: int, *, with_log: bool = False) -> int:
        """The present version. Whoever has not seen the last change might overwrite it."""
        steps, harmless = self.history, (Kind.ROLL,) if with_log else (Kind.ROLL, Kind.LOG)
        texts = [step.text for step in steps[version:] if step.kind not in harmless]
        if texts := texts + ["An older copy of the file was put back"] * (version > len(steps)):
            cure = "Yours was not made. Check that it still applies, and try again."
            raise Outdated(f"Someone made a change meanwhile: {some(texts, 3, '; ')}. {cure}")
        return len(steps)

    @contextmanager
    def working(self, task: Task, seconds: float | None = None) -> Iterator[Self]:
        """This project for a task, whose trials leave the present problem remembered."""
        other, usual = copy(self), self._usual
        if not self.lacks_weeks:
            self.outlook()
        other._usual = replace(
            usual,
            poser=(poser := usual.poser.apart()),
            progress=task.report,
            stop=task.stop,
            search=usual.search | {"time_limit": usual.search["time_limit"] or seconds},
        )
        try:
            yield other
        finally:
            # A proposal may wait for long, and a problem is large. So only the newest is kept.
            earlier, self._trial = self._trial, (task, poser)
            if earlier:
                earlier[1].forget()

    def go_on_from(self, task: Task) -> None:
        """Take over the problem of a change that is saved, and spare making it again."""
        if (trial := self._trial) and trial[0] is task:
            self._usual.poser.learn_from(trial[1])
