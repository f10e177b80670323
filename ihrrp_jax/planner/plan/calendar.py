"""What calendar files have said, so that the next one can put any of them right."""

from datetime import date, timedelta
from typing import NamedTuple, Self

# So long a file repeats the days that are past, for a calendar that has missed the last files.
LOOKS_BACK = timedelta(weeks=5)


class CalendarEntry(NamedTuple):
    """An event of a plan's calendar file.

    Attributes:
        key: What its UID is made of.
        crew: The crew's name.
        first: Its first date.
        interval: The days after which it recurs, or 0.
        last: It does not occur after this date. If that is before the first, it is cancelled.
        reach: Files repeat it until some weeks after this date, which no file's `last` is after.
        title: This and the next two hold users' text.
        times: Its start and end, in minutes after midnight. Without them it takes all day.
        skipped: The dates on which it does not recur.
    """

    key: str
    crew: str
    first: date
    interval: int
    last: date
    reach: date
    title: str
    place: str = ""
    text: str = ""
    times: tuple[int, int] | None = None
    skipped: tuple[date, ...] = ()

    @property
    def is_cancelled(self) -> bool:
        """Whether it no longer occurs at all."""
        return self.last < self.first

    def before(self, day: date) -> Self:
        """What is left of it if it ends before a date."""
        last = min(self.last, day - timedelta(days=1))
        rest = self._replace(last=last, skipped=tuple(d for d in self.skipped if d <= last))
        return rest._replace(place="", text="", times=None) if rest.is_cancelled else rest


class Issued(NamedTuple):
    """What a project's calendar has beside the routes of a plan's own days.

    Attributes:
        entries: The routes before those days, and those that are cancelled.
        revision: It rises with each change of the project.
    """

    entries: tuple[CalendarEntry, ...] = ()
    revision: int = 0
