"""How each site fares in a plan, and the words that say why."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any, NamedTuple

from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.text import WEEKDAYS, amount, one_line, weekly_days


class Cause(StrEnum):
    """The rule, or the lack, that keeps a site from its visits."""

    UNREACHABLE = "unreachable"
    TOO_FAR = "too_far"
    OPENING_HOURS = "opening_hours"
    DAYS = "days"
    SKILL = "skill"
    CAPACITY = "capacity"
    NO_TIP = "no_tip"
    BREAK = "break"
    LIMIT = "limit"
    PATTERN = "pattern"
    MIN_GAP = "min_gap"
    SAME_DAYS = "same_days"
    SAME_CREW = "same_crew"
    NO_ROOM = "no_room"
    FULL = "full"
    NOT_WORTH_IT = "not_worth_it"
    UNFINISHED = "unfinished"
    OVERDUE = "overdue"
    FIRST_VISIT = "first_visit"
    CLOSED_DATE = "closed_date"
    APPOINTMENT = "appointment"
    CONTRACT = "contract"
    BY_HAND = "by_hand"


CROWDED = (Cause.NO_ROOM, Cause.FULL)  # One more crew would help.


@dataclass(frozen=True)
class Reason:
    """A cause, and for one site a few sentences that name the rule and the cure."""

    cause: Cause
    text: str


class Status(StrEnum):
    """How a site fares, worst first."""

    LEFT_OUT = "left_out"
    LATE = "late"
    FIRST_VISIT_LATE = "first_visit_late"
    ON_TIME = "on_time"
    NOT_NEEDED = "not_needed"  # It has no visit, and none is owed or would bring anything.


@dataclass(frozen=True, kw_only=True)
class Site:
    """One site in a plan.

    Attributes:
        node: Its number in the problem.
        name: Its name.
        period: The longest gap wanted, in days, if there is one.
        visits: The numbers, in `Plan.days`, of the days with a visit.
        gaps: The days between those visits. Without an end, also the gap as the plan repeats.
        last_visit: The date of the last visit before the plan, if it is known.
        first_visit: The date of its first visit in the plan.
        first_visit_days_late: How long after its due date that is.
        status: How it fares.
        reason: Why it is late or left out, if it is.
        visits_wanted: How many visits it wants in the cycle, if it counts them.
        visits_per_cycle: How many it has in the cycle.
        days_overdue_at_end: For how many of a plan's last days it is due and has no visit.
        contract: What it was sold, in words.
        visits_sold: If its contract counts visits, those from where the log or the kept plan
            begins to the plan's end.
        visits_done: Those that were made in that time.
        visits_missing: Those that it is owed on the plan's dates, and does not get.
    """

    node: int
    name: str
    period: float | None
    visits: tuple[int, ...]
    gaps: tuple[int, ...]
    last_visit: date | None
    first_visit: date | None
    first_visit_days_late: int
    status: Status
    reason: Reason | None
    visits_wanted: int | None = None
    visits_per_cycle: int = 0
    days_overdue_at_end: int = 0
    contract: str = ""
    visits_sold: int | None = None
    visits_done: int = 0
    visits_missing: int = 0

    def facts(self) -> dict[str, Any]:
        """How the site fares, as plain data."""
        return {
            "status": self.status.value,
            "period_days": self.period,
            "visits": len(self.visits),
            "shortest_gap": min(self.gaps, default=None),
            "longest_gap": max(self.gaps, default=None),
            "first_visit": self.first_visit and self.first_visit.isoformat(),
            "first_visit_days_late": self.first_visit_days_late,
            "days_overdue_at_end": self.days_overdue_at_end,
            "contract": self.contract,
            "visits_sold": self.visits_sold,
            "visits_done": self.visits_done,
            "visits_missing": self.visits_missing,
            "cause": self.reason and self.reason.cause.value,
            "reason": self.reason and self.reason.text,
        }


class MoreCrews(NamedTuple):
    """So many further crews with these skills."""

    number: int
    skills: tuple[str, ...]


def load_text(load: Sequence[float], names: Sequence[str], capacity: Sequence[float] = ()) -> str:
    """A load such as "80 kg, 2 m3", or with a capacity "80 of 120 kg, 2 of 6 m3"."""
    parts = []
    for kind, each in enumerate(load):
        most = f" of {amount(capacity[kind])}" if capacity else ""
        name = f" {one_line(names[kind])}" if kind < len(names) and names[kind] else ""
        parts.append(f"{amount(float(each))}{most}{name}")
    return ", ".join(parts)


def weekdays_text(days: Sequence[int], pattern_days: int) -> str:
    """Days of the pattern, such as "Mon-Fri", "Mon, Thu" or "days 0, 2"."""
    days, pattern_days = weekly_days(days, pattern_days)
    if pattern_days > len(WEEKDAYS) and pattern_days % len(WEEKDAYS) == 0:
        weekdays = sorted({day % len(WEEKDAYS) for day in days})
        return f"{weekdays_text(weekdays, len(WEEKDAYS))} of some weeks"
    if pattern_days != len(WEEKDAYS):
        return f"day{'s' * (len(days) > 1)} {', '.join(map(str, days))} of {pattern_days}"
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        return f"{WEEKDAYS[days[0]]}-{WEEKDAYS[days[-1]]}"
    return ", ".join(WEEKDAYS[day] for day in days)


def skills_text(skills: Sequence[str]) -> str:
    """Skills such as "the skill 'gas'"."""
    return f"the skill{'s' * (len(skills) > 1)} {', '.join(map(quote, skills))}"
