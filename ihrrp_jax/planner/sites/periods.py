"""Where each site's period comes from if its cell does not settle it, and what it must fit."""

import re
from dataclasses import dataclass
from itertools import compress
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.sites import frequency, quantities
from ihrrp_jax.planner.sites.calendars import gap_of
from ihrrp_jax.planner.sites.cells import Cells
from ihrrp_jax.planner.sites.conversions import longest_gap
from ihrrp_jax.planner.sites.frequency import Frequency
from ihrrp_jax.planner.sites.header import Column, Sheet
from ihrrp_jax.planner.sites.meanings import BARE_NUMBER
from ihrrp_jax.planner.sites.table import DAILY, listing
from ihrrp_jax.planner.sites.vocabulary import key_of
from ihrrp_jax.planner.sites.weekly_hours import WeeklyHours
from ihrrp_jax.planner.tables.grid import Row

_LENGTH_HEADERS = re.compile(r"interval|period|gap|every|cycle|turnus|rhythmus")  # No counts.


@dataclass(frozen=True)
class Periods:
    """Completes and checks the periods of some rows, of which the first `num_sites` are sites."""

    sheet: Sheet
    rows: list[Row]
    num_sites: int
    every_unit: str | None

    def unit_of(self, column: Column, cells: Cells) -> str | None:
        """What the bare numbers in a column of periods are. Where that is open, ask."""
        unit, key = self.every_unit or column.unit, key_of(column.header)
        if unit or key in ("every", "maxgap"):
            return unit
        bare = {text for text in cells.texts if re.fullmatch(quantities.NUMBER, text)}
        numbers = {float(text.replace(",", ".")) for text in bare} - {0}
        if frequency.may_have_any_unit(numbers, is_length=bool(_LENGTH_HEADERS.search(key))):
            first, *others = frequency.EVERY_UNITS
            raise InputError(
                f"{column} holds {', '.join(f'{n:g}' for n in sorted(numbers))}, which could be "
                "days, weeks or months between visits, or a number of visits. Give "
                f"{argument('every_unit', first)}, {', '.join(others[:-1])} or {others[-1]}."
            )
        return None

    def take_from_weeks(
        self, periods: list[Frequency | None], known: list[WeeklyHours | None]
    ) -> None:
        """A timetable that names weeks says by that how often each site is visited."""
        if not any(own and own.turns for own in known):
            return
        gaps = {i: own and gap_of(own) for i, own in enumerate(known[: self.num_sites])}
        if lacking := {i: gap for i, gap in gaps.items() if gap and periods[i] is None}:
            for i, gap in lacking.items():
                periods[i] = Frequency(gap, DAILY)
            own, source = self.sheet.reading.used.get("every"), "each of a site's days and weeks"
            self.sheet.use("every", f"{own}; else {source}" if own else source)

    def warn_of_dates(
        self, periods: list[Frequency | None], known: list[WeeklyHours | None]
    ) -> None:
        """Name the sites whose rules go by dates, which a cycle of weeks cannot keep."""
        kinds = {
            "Dates and limits in the rule of recurrence are not kept for": [
                own and own.has_dates for own in periods
            ],
            "Closed seasons and dates are not kept for": [
                own and own.has_closed_dates for own in known
            ],
        }
        for text, applies in kinds.items():
            if names := list(map(self.sheet.name_of, compress(self.rows, applies))):
                self.sheet.reading.caveats.append(f"{text} {listing(names)}.")

    def take_from_patterns(self, values: dict[str, list[Any]]) -> None:
        """A site with a pattern needs no period of its own."""
        pairs = enumerate(zip(values["every"], values["pattern"], strict=True))
        if lacking := [i for i, (period, patterns) in pairs if patterns and period is None]:
            for i in lacking:
                values["every"][i] = Frequency(max(map(longest_gap, values["pattern"][i])))
            own = self.sheet.reading.used.get("every")
            source = f"{own}; else the pattern" if own else "the longest gap in each pattern"
            self.sheet.use("every", source)

    def check_gaps(self, periods: list[int | None], least_gaps: list[int | None]) -> None:
        """Refuse each row whose least gap is longer than its period."""
        for row, period, least in zip(self.rows, periods, least_gaps, strict=True):
            if period and least and least > period:
                fault = f"Its min gap of {least} days is longer than its period of {period}."
                self.sheet.refuse(row, f"{fault} Shorten the one or lengthen the other.")

    def require(self, periods: list[Frequency | None]) -> None:
        """Refuse the table if nothing gives periods, and else each site that has none."""
        if "every" not in self.sheet.reading.used:
            hints = [entry for entry in self.sheet.ignored() if "'every'" in entry]
            raise InputError(
                "no column says how often to visit. Add a column 'every', name one with "
                f"{argument('columns', {'every': 'HEADER'})}, or give all sites one period, as in "
                f"{argument('every', '2 weeks')}."
                + f" {argument('every', 'daily')} visits each site on all of its days."
                * bool({"days", "weekdays"} & self.sheet.reading.used.keys())
                + (f" Ignored: {', '.join(hints)}." if hints else "")
            )
        for row, period in zip(self.rows[: self.num_sites], periods, strict=False):
            if period is None and row.line not in self.sheet.faults:
                every, depot = argument("every", ...), argument("depot", ...)
                cure = f"Fill it in or give {every}; for the depot, {depot}."
                self.sheet.refuse(row, f"It has no period. {cure}")


def is_vague(column: Column, cells: list[str]) -> bool:
    """Whether neither header nor cells show a period: "Visits" may count anything."""
    num_bare = sum(bool(BARE_NUMBER.fullmatch(cell)) for cell in cells)
    return column.is_loose and not column.unit and num_bare > sum(map(bool, cells)) / 2
