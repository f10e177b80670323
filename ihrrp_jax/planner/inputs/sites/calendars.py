"""What is known of each row's days, weeks and hours, while a table's columns are gone through."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ihrrp_jax.planner.cells.hours import Clock
from ihrrp_jax.planner.cells.turns import MONTH_WEEKS, MOST_WEEKS
from ihrrp_jax.planner.cells.weekly_hours import WeeklyHours
from ihrrp_jax.planner.clock import WEEK_DAYS, longest_gap
from ihrrp_jax.planner.inputs.columns import Cells, Column
from ihrrp_jax.planner.inputs.table import Table


@dataclass
class Calendars:
    """What is known so far of each row's days and hours."""

    table: Table
    known: list[WeeklyHours | None]
    ends: list[tuple[Clock | None, Clock | None]]  # Where two columns or one span give them.
    periods: Sequence[int | None]
    has_usual_hours: bool  # Whether a setting gives hours for the rows that have none.
    are_ends_a_stay: bool = False  # Whether they are a timetable's arrival and departure.
    _texts: dict[Column, list[str]] = field(default_factory=dict)

    def add(self, row: int, hours: WeeklyHours | None) -> None:
        """Allow a row only what both it and `hours` allow."""
        if hours is not None:
            own = self.known[row]
            self.known[row] = hours if own is None else own.within(hours)

    @property
    def has_days(self) -> bool:
        """Whether any row is limited to some weekdays."""
        return any(own and len(own.days) < WEEK_DAYS for own in self.known)

    @property
    def has_times(self) -> bool:
        """Whether any row is limited to some hours."""
        return any(map(any, self.ends)) or any(own and own.has_times for own in self.known)

    def free_columns(self) -> Iterator[tuple[Column, list[str]]]:
        """Each column that has no role yet and is not empty, with its cells."""
        for column in self.table.free_columns():
            if column not in self._texts:
                self._texts[column] = self.table.texts(column)
            if any(self._texts[column]):
                yield column, self._texts[column]

    def add_column(self, cells: Cells) -> None:
        """Add each row's cell, and name those that cannot be read."""
        for i, hours in enumerate(cells.values):
            self.add(i, hours)
        self.table.warn_of_unread(cells)

    def is_at_odds(self, column: Column, found: Sequence[WeeklyHours | None]) -> bool:
        """Whether a column's weeks would make most periods impossible. The periods then count."""
        joined = [
            new and (own.within(new) if own else new)
            for own, new in zip(self.known, found, strict=True)
        ]
        pairs = zip(self.with_lengths(joined), self.periods, strict=True)
        verdicts = [(gap_of(own) or 0) > period for own, period in pairs if own and period]
        if is_at_odds := sum(verdicts) > len(verdicts) / 2:
            self.table.why_unused[column.number] = "its weeks are too far apart for the periods"
        return is_at_odds

    def with_lengths(self, known: Sequence[WeeklyHours | None]) -> list[WeeklyHours | None]:
        """`week 2` is one of as many weeks as the table names, or as the site's period has."""
        open_ended = [own.turns for own in known if own and own.turns and not own.turns.length]
        most = max((turns.last_week for turns in open_ended), default=1)
        settled = []
        for own, period in zip(known, self.periods, strict=True):
            if own and own.turns and not own.turns.length:
                weeks = (period or 0) // WEEK_DAYS
                is_single = all(len(each or ()) <= 1 for each in own.turns.weeks)
                fits = 1 < weeks < most and most % weeks == 0 and is_single
                is_longer = most < weeks <= MOST_WEEKS and (weeks % most or weeks <= MONTH_WEEKS)
                length = weeks if fits or is_longer else most
                own = own._replace(turns=own.turns._replace(length=length))
            settled.append(own)
        return settled


def gap_of(hours: WeeklyHours) -> int | None:
    """The longest gap if a site is visited in each of its turns, or else on each of its days."""
    if not hours.days:
        return None
    if hours.turns is None:
        return longest_gap(hours.days)
    return longest_gap(hours.turns.days(hours.days), hours.turns.length * WEEK_DAYS)
