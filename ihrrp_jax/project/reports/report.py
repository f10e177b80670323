"""The visits that fell due, and what the log has of them."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files import disk
from ihrrp_jax.planner.clock import YEARS
from ihrrp_jax.project.dues import Due, dues_of, promises_by_site, stand_ins_by_site
from ihrrp_jax.project.past import past_of
from ihrrp_jax.project.records import ONE_DAY, Outcome, Place, State, Visit
from ihrrp_jax.project.reports.lines import Counts, Line, Result, counts_of

REPORT_SUFFIXES = (".html", ".xlsx")


@dataclass(frozen=True, kw_only=True)
class Report:
    """The visits of some dates. A late or missed one belongs to the month in which it was due.

    Attributes:
        title: The project's name.
        site: The name of its one site, if it is a proof of visits.
        first_day: Its first date.
        last_day: Its last.
        lines: By date.
    """

    title: str
    site: str | None
    first_day: date
    last_day: date
    lines: tuple[Line, ...]

    def __repr__(self) -> str:
        return f"<Report from {self.first_day} to {self.last_day}: {self.counts}>"

    @property
    def counts(self) -> Counts:
        """The numbers `due`, `on_time`, `late`, `missed`, `unconfirmed` and `further`."""
        return counts_of(self.lines)

    @property
    def by_crew(self) -> dict[str, Counts]:
        """The same for each crew. Visits that no crew was given are under an empty name."""
        return self._by("crew")

    @property
    def by_site(self) -> dict[str, Counts]:
        """The same for each site."""
        return self._by("site")

    def _by(self, field: str) -> dict[str, Counts]:
        groups: dict[str, list[Line]] = {}
        for line in self.lines:
            groups.setdefault(getattr(line, field), []).append(line)
        return {
            key: own
            for key in sorted(groups, key=str.casefold)
            if any(own := counts_of(groups[key]))
        }

    def content(self, suffix: str) -> bytes:
        """The page for ".html", or the workbook for ".xlsx"."""
        from ihrrp_jax.project.reports import files

        return {".html": files.report_html, ".xlsx": files.report_xlsx}[suffix](self)

    def save(self, path: disk.PathLike) -> None:
        """Write it as .html or .xlsx, by the ending."""
        disk.check_suffix(path := disk.as_path(path), REPORT_SUFFIXES)
        disk.write_bytes(path, self.content(path.suffix.lower()))


def report_of(
    state: State, title: str, today: date, site: Place | None, month: str | None
) -> Report:
    """That of one site or all, for a month or all dates so far."""
    start = state.start(today)
    first = min([state.facts.first_day, *(day for _, day in state.visits)])
    first, last = (first, max(start, first)) if month is None else _month(month)
    found = [(day, line) for day, line in _lines(state, start, site) if first <= day <= last]
    found.sort(key=lambda each: (each[1].date or each[0], each[1].site))
    lines = [line for _, line in found]
    return Report(
        title=title, site=site and site.name, first_day=first, last_day=last, lines=tuple(lines)
    )


def _month(text: str) -> tuple[date, date]:
    match = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", str(text).strip())
    if not match or int(match[1]) not in YEARS:
        raise InputError(f"The month is {quote(text)}. Give one such as 2027-01.")
    first = date(int(match[1]), int(match[2]), 1)
    return first, (first + timedelta(days=31)).replace(day=1) - ONE_DAY


def _names(places: Iterable[Place]) -> dict[int, str]:
    """A site that is gone may have had the name of another."""
    ranked = sorted(places, key=lambda p: (not p.is_listed, -p.number))
    counts = Counter[str]()
    names = {}
    for place in ranked:
        counts[place.name] += 1
        earlier = counts[place.name] - 1
        names[place.number] = f"{place.name} (earlier, {earlier})" if earlier else place.name
    return names


def _lines(state: State, start: date, only: Place | None) -> Iterator[tuple[date, Line]]:
    """Each with the date whose month it belongs to."""
    made, unmade = past_of(state, start)
    promises = promises_by_site(state)
    stand_ins = stand_ins_by_site(state)
    crews = {
        (site, r.date): r.crew for r in state.routes.values() if r.date <= start for site in r.stops
    }
    names = _names(place for place in state.places.values() if place.kind == "site")
    for site in [only.number] if only else names:
        visits = sorted({*made.get(site, ()), *[start] * state.is_done(site, start)})
        lost = unmade.get(site, [])
        dues = list(dues_of(promises.get(site, ()), visits, lost, stand_ins.get(site, {}), start))
        entries = {
            day: state.visits.get((site, day))
            or Visit(site, day, Outcome.ASSUMED, crew=crews.get((site, day), ""))
            for day in (*visits, *lost)
        }
        for day, line in _of_site(dues, entries, lost):
            yield day, line._replace(site=names[site], id=state.places[site].id)


def _of_site(
    dues: list[Due], entries: Mapping[date, Visit], unmade: list[date]
) -> Iterator[tuple[date, Line]]:
    def line(visit: Visit, result: Result, due_by: date | None = None) -> Line:
        return Line(
            "", None, visit.date, visit.time, visit.crew, result, due_by, visit.reason, visit.note
        )

    by_visit = {due.made: due for due in dues}
    attempts = list(unmade)
    since = date.min
    for due in dues:
        if due.made is None:
            # The attempt at it, if there was one since the visit before.
            i = bisect_right(attempts, due.by)
            attempt = entries[attempts.pop(i - 1)] if i and attempts[i - 1] > since else None
            lacking = Line("", None, None, None, "", Result.MISSED, due.by, "", "")
            yield due.counts_on, line(attempt, Result.MISSED, due.by) if attempt else lacking
        since = due.made or due.by
    yield from ((day, line(entries[day], Result.IN_VAIN)) for day in attempts)
    for day, visit in entries.items():
        if day in unmade:
            continue
        met, result = by_visit.get(day), Result.FURTHER
        if visit.outcome != Outcome.DONE:
            result = Result.UNCONFIRMED
        elif met:
            result = Result.ON_TIME if met.is_on_time else Result.LATE
        yield met.counts_on if met else day, line(visit, result, met.by if met else None)
