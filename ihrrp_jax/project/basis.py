"""An open project: its state as last read, and the way from a draft to a saved step."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from threading import Lock
from typing import NamedTuple

from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.planner.notices import Note, some
from ihrrp_jax.planner.plan.changes import Move
from ihrrp_jax.project.figures import Appraisal, changed_routes, figures_of, moves_between
from ihrrp_jax.project.in_vain import with_time_spent
from ihrrp_jax.project.planning import Draft, Planner
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.posing import Last
from ihrrp_jax.project.proposal import Proposal
from ihrrp_jax.project.records import Kind, State, Step
from ihrrp_jax.project.site_changes import SiteChange
from ihrrp_jax.project.store.crew_book import CrewBook
from ihrrp_jax.project.store.file import Outdated, ProjectFile
from ihrrp_jax.project.ticks import clashes, with_ticks


class Version(NamedTuple):
    """A state with all ticks so far, the last step, and the state as that step has `stored` it."""

    state: State
    step: Step
    stored: State

    @property
    def mark(self) -> tuple[Step, str]:
        """What tells it from all others."""
        return self.step, self.state.facts.last_tick


def new_step(number: int, today: date, kind: Kind, text: str, undoes: int | None = None) -> Step:
    """An entry for the history, at this moment."""
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return Step(number, now, today, kind, cell_text(text), undoes)


class OpenFile:
    """A file with its newest version, which is read again once another writer has changed it."""

    def __init__(self, file: ProjectFile) -> None:
        self.file, self.book = file, CrewBook(file)
        self._lock = Lock()
        self._take(*file.read())
        self.rolls, self.appraisals = Last(), Last()

    def _take(self, state: State, step: Step) -> None:
        self._version = Version(state, step, state)

    def newest(self) -> Version:
        """The file's present version."""
        with self._lock:
            while True:
                state, step, stored = self._version
                last, ticks = self.file.news(state.facts.last_tick)
                if last == step and ticks is not None:  # A backup may have been put back.
                    self._version = Version(with_ticks(state, ticks), step, stored)
                    return self._version
                self._take(*self.file.read())

    def save(self, base: Version, changes: list[tuple[State, Step]]) -> None:
        """Add states that follow from a version. Ticks that have come since then follow them."""
        with self._lock:
            self.file.append(base.stored, base.step, changes)
            self._take(*changes[-1])


class Basis:
    """What a change is worked out on: the newest version, with any weeks that it lacks.

    Attributes:
        state: That, planned at least up to the date `needed`.
    """

    def __init__(self, opened: OpenFile, planner: Planner, needed: date = date.min) -> None:
        self._opened = opened
        self._base = opened.newest()
        self.planner = planner
        needed = max(needed, self._base.state.facts.until)
        key = self._base.mark, planner.today, needed

        def rolled() -> Draft | None:
            draft = planner.rolled(self._base.state, needed)
            return draft and with_time_spent(self._base.state, draft, planner.today)

        self._roll: Draft | None = opened.rolls.of(key, rolled)
        if planner.stop.is_set():  # Weeks that are half planned are not for the next change.
            opened.rolls = Last()
        self.state = self._roll.state if self._roll else self._base.state
        self.start, self._shown = self.state.start(planner.today), self.state

    @cached_property
    def posed(self) -> Posed:
        """Its problem."""
        return self.planner.pose(self.state)

    @property
    def appraisal(self) -> Appraisal:
        """Its past, and who is late in it."""
        key = self._base.mark, self.start, self.state.facts.until
        return self._opened.appraisals.of(key, lambda: Appraisal.of(self.state, self.start))

    def seen_as(self, state: State) -> "Basis":
        """This basis, with another state to tell changes from."""
        other = copy(self)
        other._shown = state
        return other

    @cached_property
    def roll_moves(self) -> tuple[Move, ...]:
        """The visits that the new weeks change. Nobody has been told of those yet."""
        return moves_between(self._base.state, self.state, self.start) if self._roll else ()

    def _rolled(self) -> list[tuple[State, Step]]:
        text = f"The plan reaches to {date_text(self.state.facts.until)}"
        step = new_step(self._base.step.number + 1, self.planner.today, Kind.ROLL, text)
        return [(self.state, step)] * bool(self._roll)

    def save_roll(self) -> None:
        """Save the new weeks alone, since their dates are about to be handed out."""
        if self._roll:
            self._opened.save(self._base, self._rolled())

    def proposal(
        self,
        text: str,
        draft: Draft,
        *,
        kind: Kind = Kind.CHANGE,
        sites: Iterable[SiteChange] = (),
        undoes: int | None = None,
    ) -> Proposal:
        """A draft beside this state."""
        if undoes is None:
            draft = with_time_spent(self.state, draft, self.start)
        state = replace(draft.state, facts=draft.state.facts._replace(changed_on=self.start))

        def check() -> None:
            base = self._base.state
            step, ticks = self._opened.file.news(base.facts.last_tick)
            if step != self._base.step or ticks is None:
                raise self._opened.file.outdated()
            if found := clashes(base, state, ticks, is_searched=draft.plan is not None):
                cure = "Nothing was saved. Check that the change still applies, and try again."
                raise Outdated(f"Meanwhile {some(found, 3, '; ')}. {cure}")

        def save() -> Step:
            check()
            rolled = self._rolled()
            number = self._base.step.number + len(rolled) + 1
            step = new_step(number, self.planner.today, kind, text, undoes)
            self._opened.save(self._base, [*rolled, (state, step)])
            return step

        told = set(self._base.state.facts.notices)
        notices = [*(self._roll.notices if self._roll else ()), *draft.notices]
        found = [*map(str, notices), *(own for own in state.facts.notices if own not in told)]
        found += map(str, Note.ROLL_MOVES.naming(dict.fromkeys(m.site for m in self.roll_moves)))
        if gone := {*self._base.state.facts.crews} - {*state.facts.crews}:
            linked = (link.crew for link in self._opened.book.links() if link.crew in gone)
            found += map(str, Note.LINKS_END.naming(linked))
        shown = self._base.state if self.roll_moves else self._shown
        return Proposal(
            text=text,
            before=figures_of(self.appraisal),
            after=figures_of(self.appraisal.changed_to(state)),
            moves=moves_between(shown, state, self.start),
            routes=changed_routes(shown, state, self.start),
            sites=tuple(sites),
            broken_rules=tuple(fault.text for fault in draft.faults),
            notices=tuple(dict.fromkeys(found)),
            _check=check,
            _save=save,
        )
