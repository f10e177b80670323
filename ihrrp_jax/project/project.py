"""A project from Python. The commands call the same methods."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from threading import Event
from typing import Any, Self

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.clock import clock_text, date_text
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.planner.formats.opening import TableLike
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project import by_hand, changes, days_off, log, typed
from ihrrp_jax.project.basis import Basis, OpenFile
from ihrrp_jax.project.creating import new_project
from ihrrp_jax.project.editing import with_new_site
from ihrrp_jax.project.offers import Offer, offers_for
from ihrrp_jax.project.planning import Planner
from ihrrp_jax.project.proposal import Proposal
from ihrrp_jax.project.records import Kind, Outcome, State, Step, Visit
from ihrrp_jax.project.reports.report import Report, report_of
from ihrrp_jax.project.store.file import ProjectFile
from ihrrp_jax.project.tables import CREWS, SITES
from ihrrp_jax.project.undoing import first_made, restored, step_to_redo, step_to_undo


class Project:
    """Opens a project's file, which holds a firm's tables, settings, plan, log and history.

    Each method that changes something gives a proposal, which does nothing until its `accept`.
    Sites are given by name or id, and dates and cells as they would be typed.

    Args:
        path: The file.
        today: The day of planning, if not the machine's date. Earlier days never change.
        time_limit: Seconds for each search. Without it and `iterations`, a fresh plan gets 10.
        iterations: Of each search. The same seed then repeats its result.
        seed: Of the random numbers.
        progress: As for `plan`.
        stop: As for `plan`.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        today: Any = None,
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        progress: Callable[[Progress], None] | None = None,
        stop: Event | None = None,
    ) -> None:
        self._opened, self.today = OpenFile(ProjectFile(path)), today
        self._usual = Planner.for_file(
            self._opened.file.path, None, time_limit, iterations, seed, progress, stop
        )

    def __repr__(self) -> str:
        return f"<Project {self._opened.file.name}>"

    @classmethod
    def create(cls, path: PathLike, sites: TableLike, **settings: Any) -> Self:
        """Plan a table as `plan` does, with its settings, and save all in a new `.ihrrp` file."""
        _, save = new_project(path, sites, settings)
        save()
        lasting = ("today", "seed", "progress")
        return cls(path, **{key: settings[key] for key in lasting if settings.get(key) is not None})

    @property
    def history(self) -> list[Step]:
        """All that has been saved, oldest first."""
        return self._opened.file.steps()

    @property
    def sources(self) -> list[str]:
        """The names of the files that its tables were last taken from."""
        grids = self._state.facts.grids
        return [grids[table]["name"] for table in (SITES, CREWS) if table in grids]

    def update(
        self, sites: TableLike = None, *, reset: Collection[str] = (), **settings: Any
    ) -> Proposal:
        """Take in a newer table of sites, `fleet`, `visits`, `matrix` or other settings of `plan`.

        The settings that `reset` names go back to their defaults.
        """
        given = {
            key: value for key, value in {"sites": sites, **settings}.items() if value is not None
        }
        return changes.update(self._basis(), given, [reset] if isinstance(reset, str) else reset)

    def away(self, crew: str, dates: Any, *, cancel: bool = False) -> Proposal:
        """Take a crew off dates such as "2030-03-04..2030-03-08", or `cancel` that."""
        name = typed.crew_named(self._state, crew)
        return self._off(name, dates, cancel, f"{quote(name)} is {'back' if cancel else 'away'}")

    def close(self, dates: Any, *, cancel: bool = False) -> Proposal:
        """The same for all crews."""
        return self._off(days_off.EVERYONE, dates, cancel, "Open again" if cancel else "Closed")

    def move(
        self, site: str, date: Any, new_date: Any, *, at: Any = None, crew: str | None = None
    ) -> Proposal:
        """Move one visit and pin it there. With the same date twice, it is only pinned.

        Without a crew it goes where it adds the least driving. No other visit changes its date.
        A visit that was missed or cancelled, and has got no other date, can be moved too.
        """
        day = self._date(date)
        new_day = self._ahead(new_date)
        time = typed.read_time(at)
        basis = self._basis(max(day, new_day))
        place = typed.site_named(basis.state, site)
        crew = self._crew(crew)
        text = f"Moved {quote(place.name)} from {date_text(day)} to {date_text(new_day)}"
        text = text if day != new_day else f"Pinned {quote(place.name)} on {date_text(day)}"
        text += "" if time is None else f" at {clock_text(time)}"
        text += f", with {quote(crew)}" if crew else ""
        return basis.proposal(text, by_hand.moved(basis.posed, place, day, new_day, time, crew))

    def reorder(self, crew: str, date: Any, stops: Sequence[str]) -> Proposal:
        """Put these stops first in a route. No search then changes that route."""
        basis = self._basis(day := self._ahead(date))
        crew = typed.crew_named(basis.state, crew)
        draft = by_hand.reordered(
            basis.posed, crew, day, [stops] if isinstance(stops, str) else stops
        )
        return basis.proposal(f"Reordered the route of {quote(crew)} on {date_text(day)}", draft)

    def release(self, name: str, date: Any) -> Proposal:
        """Let the search change a site's pinned visit again, or all of a crew's route."""
        basis = self._basis(day := self._ahead(date))
        state, name = by_hand.released(basis.state, name, day)
        draft = basis.planner.mended(state)
        return basis.proposal(f"Released {quote(name)} on {date_text(day)}", draft)

    def job(
        self,
        name: str,
        position: Any,
        *,
        due: Any = None,
        on: Any = None,
        at: Any = None,
        crew: str | None = None,
        **cells: Any,
    ) -> Proposal:
        """Add a one-off job that is `due` by a date, or agreed `on` one.

        `cells` are further columns of its row, such as `service="40 min"` or `not_before`.
        """
        if due is None and on is None:
            raise InputError(
                f"A job needs a date. Give {argument('due', ...)} or {argument('on', ...)}."
            )
        due = self._ahead(due or on)
        return self._add(
            "job", name, cells | {"position": position, "every": "once", "due": due}, on, at, crew
        )

    def add(
        self,
        name: str,
        position: Any,
        *,
        on: Any = None,
        at: Any = None,
        crew: str | None = None,
        **cells: Any,
    ) -> Proposal:
        """Add a customer, with `cells` such as `every="2 weeks"`, perhaps first `on` a date."""
        return self._add("customer", name, cells | {"position": position}, on, at, crew)

    def add_crew(self, name: str | None = None, *, like: str | None = None) -> Proposal:
        """Add a crew that is `like` another, or else like the first. It takes over some work."""
        return changes.add_crew(self._basis(), name, self._crew(like))

    def offer(self, position: Any, **cells: Any) -> list[Offer]:
        """The best dates and crews for a job, or with `every` for a customer; the best first.

        Each has room as the routes stand. `job` and `add` take one with `on` and `crew`.
        """
        cells = {"every": "once"} | {
            key: value for key, value in cells.items() if value is not None
        }
        cells |= {key: self._ahead(cells[key]) for key in ("due", "not_before") if key in cells}
        basis = self._basis()
        state, place = with_new_site(
            basis.planner, basis.state, "The new site", cells | {"position": position}
        )
        return offers_for(
            basis.planner.poser.apart().pose(state, basis.planner.today), place.number
        )

    def edit(self, name: str, cells: Mapping[str, Any], *, is_crew: bool = False) -> Proposal:
        """Change cells in the row of a site or a crew, by their headers or their roles.

        If a site and a crew have the name, it is the site's unless it `is_crew`.
        """
        return changes.edit(self._basis(), name, cells, is_crew=is_crew)

    def remove(self, name: str, *, is_crew: bool = False) -> Proposal:
        """Take a site, a job or a crew out. Its past stays."""
        return changes.remove(self._basis(), name, is_crew=is_crew)

    def record(
        self,
        site: str,
        date: Any,
        *,
        missed: str | None = None,
        at: Any = None,
        crew: str | None = None,
        note: str = "",
    ) -> Proposal:
        """Log a visit as done, or as `missed` for a reason. A missed one is planned again."""
        basis, day = self._basis(), self._date(date)
        place = typed.site_named(basis.state, site)
        outcome = Outcome.DONE if missed is None else Outcome.MISSED
        facts = typed.read_time(at), self._crew(crew) or "", cell_text(missed), cell_text(note)
        state = log.with_visit(
            basis.state, Visit(place.number, day, outcome, *facts), basis.planner.today
        )
        return changes.logged(
            basis, f"Logged {quote(place.name)} on {date_text(day)} as {outcome}", state
        )

    def erase(self, site: str, date: Any) -> Proposal:
        """Take an entry that was a mistake out of the log."""
        basis, day = self._basis(), self._date(date)
        place = typed.site_named(basis.state, site)
        text = f"Erased {quote(place.name)} on {date_text(day)} from the log"
        return changes.logged(basis, text, log.without_visit(basis.state, place, day))

    def replan(self, *, fresh: bool = False) -> Proposal:
        """Look for room for late and missed visits; or plan afresh, but for what is set by hand."""
        return changes.replan(self._basis(), is_fresh=fresh)

    def undo(self) -> Proposal:
        """Take back the last change that has not been undone. The log and the past stay."""
        return self._taking_back(step_to_undo, "Undid", Kind.UNDO)

    def redo(self) -> Proposal:
        """Take back the last undo."""
        return self._taking_back(step_to_redo, "Redid", Kind.CHANGE)

    def plan(self, *, first_day: Any = None, until: Any = None) -> Plan:
        """The routes from today on, or on other dates, for `save_plan`.

        Weeks that are planned for this are saved, so they stay as they are handed out.
        """
        from ihrrp_jax.project.calendars import issued_of
        from ihrrp_jax.project.exports import plan_of

        last, notices = self._date(until) if until else None, []
        basis = self._basis(last or date.min)
        notices += Note.ROLL_MOVES.naming(dict.fromkeys(move.site for move in basis.roll_moves))
        try:
            basis.save_roll()
        except InputError as error:
            notices.append(Note.NOT_SAVED(day=self._state.facts.until, why=error))
        facts = basis.state.facts
        last = last or basis.state.facts.until
        first = max(
            self._date(first_day) if first_day else min(basis.planner.today, last), facts.first_day
        )
        if first > last:
            raise InputError(
                f"No day is planned from {first} to {last}. Give a later {argument('until', ...)}."
            )
        plan = plan_of(basis.planner, basis.state, first, last)
        issued = issued_of(basis.planner, basis.state, self._opened.file, first)
        return replace(plan, terms=plan.terms.noting(*notices), issued=issued)

    def report(self, *, site: str | None = None, month: str | None = None) -> Report:
        """The visits that were due and done: of one site or all, in a month "YYYY-MM" or ever."""
        state = self._state
        if self._planner().today > state.facts.until:  # Visits have fallen due since.
            state = self._basis().state
        place = None if site is None else typed.site_named(state, site)
        return report_of(state, self._opened.file.path.stem, self._planner().today, place, month)

    @property
    def _state(self) -> State:
        return self._opened.newest().state

    def _planner(self) -> Planner:
        return replace(self._usual, today=Settings.read(today=self.today).today)

    def _basis(self, needed: date = date.min) -> Basis:
        return Basis(self._opened, self._planner(), needed)

    def _date(self, given: Any) -> date:
        return typed.read_date(self._state, given, self._planner().today)

    def _ahead(self, given: Any) -> date:
        typed.check_is_ahead(self._state, day := self._date(given), self._planner().today)
        return day

    def _crew(self, given: Any) -> str | None:
        return None if given is None else typed.crew_named(self._state, given)

    def _taking_back(self, choose: Callable[[list[Step]], Step], verb: str, kind: Kind) -> Proposal:
        basis, file = self._basis(), self._opened.file
        step = choose(steps := file.steps())
        first = first_made(steps, step)
        draft = restored(basis.planner, basis.state, file.state_at(step.number - 1))
        text = f"{verb} {first.number}: {first.text}"
        return basis.proposal(text, draft, kind=kind, undoes=step.number)

    def _off(self, crew: str, dates: Any, cancel: bool, text: str) -> Proposal:
        basis = self._basis()
        ranges = typed.read_dates(basis.state, dates, basis.planner.today)
        typed.check_is_ahead(basis.state, max(last for _, last in ranges), basis.planner.today)
        ranges = [(max(first, basis.start), last) for first, last in ranges if last >= basis.start]
        state = (days_off.without_days_off if cancel else days_off.with_days_off)(
            basis.state, crew, ranges
        )
        if cancel and state.days_off == basis.state.days_off:
            raise InputError("No such days were given. Those of the tables and the holidays stay.")
        return basis.proposal(f"{text} {days_off.dates_text(ranges)}", basis.planner.mended(state))

    def _add(
        self, noun: str, name: str, cells: dict[str, Any], on: Any, at: Any, crew: Any
    ) -> Proposal:
        day = None if on is None else self._ahead(on)
        if cells.get("not_before") is not None:
            cells["not before"] = self._date(cells.pop("not_before"))
        basis = self._basis(max(day or date.min, cells.get("not before", date.min)))
        return changes.add(basis, noun, name, cells, (day, typed.read_time(at), self._crew(crew)))
