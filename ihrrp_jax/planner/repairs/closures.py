"""Who does not work, and who takes no visit, on which day of a plan."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import Self

from ihrrp_jax.planner.clock import DateRange
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.public_holidays import public_holidays

NO_HOLIDAY = "Closed"


class Loss(Enum):
    """Why a visit of the cycle is not made."""

    CLOSED_DAY = auto()
    CREW_AWAY = auto()
    SITE_CLOSED = auto()
    APPOINTMENT = auto()
    TOO_SOON = auto()
    NO_ROOM = auto()


@dataclass(frozen=True, kw_only=True)
class Closures:
    """Days count from the plan's first.

    Attributes:
        everyone: The days without routes, each with its holiday's name or `NO_HOLIDAY`.
        crews: By a crew's number, the days on which it is away.
        sites: By a node's number, the days on which it is closed.
        appointments: By a node's number, the day of its next visit.
    """

    everyone: Mapping[int, str]
    crews: Mapping[int, frozenset[int]]
    sites: Mapping[int, frozenset[int]]
    appointments: Mapping[int, int]

    @classmethod
    def of(cls, formulation: Formulation, num_days: int) -> Self:
        """The closures within so many days, and all appointments that are not past."""
        first_day, roster, settings = (
            formulation.first_day,
            formulation.roster,
            formulation.settings,
        )

        def number(day: date) -> int:
            return (day - first_day).days

        def days_in(ranges: Iterable[DateRange]) -> frozenset[int]:
            spans = (range(max(number(a), 0), min(number(b) + 1, num_days)) for a, b in ranges)
            return frozenset(day for span in spans for day in span)

        holidays = public_holidays(settings.holidays, first_day, num_days)
        sites = list(enumerate(roster.table.sites, start=1))
        booked = {v: site.next_visit for v, site in sites}
        return cls(
            everyone=dict.fromkeys(days_in(settings.closed), NO_HOLIDAY)
            | {number(day): name for day, name in holidays.items()},
            crews={c: days for c, away in enumerate(roster.absences) if (days := days_in(away))},
            sites={v: days for v, site in sites if (days := days_in(site.closed_dates))},
            appointments={v: number(day) for v, day in booked.items() if day and day >= first_day},
        )

    @property
    def last_day(self) -> int:
        """The last day with anything of this; -1 if there is none."""
        sets = [self.everyone, self.appointments.values(), *self.crews.values()]
        return max((day for days in [*sets, *self.sites.values()] for day in days), default=-1)

    def stops_crew(self, crew: int, day: int) -> bool:
        """Whether a crew stays at home for the date's sake."""
        return day in self.everyone or day in self.crews.get(crew, ())
