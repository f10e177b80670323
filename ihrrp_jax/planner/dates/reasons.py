"""The kinds of reason for which a site is late or left out, and the words that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.text import WEEKDAYS, amount, day_name, one_line, weekly_days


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


CROWDED = (Cause.NO_ROOM, Cause.FULL)  # One more crew would help.


@dataclass(frozen=True)
class Reason:
    """A cause, and for one site a few sentences that name the rule and the cure."""

    cause: Cause
    text: str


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
        return ", ".join(day_name(day, pattern_days) for day in days)
    if pattern_days != len(WEEKDAYS):
        return f"day{'s' * (len(days) > 1)} {', '.join(map(str, days))} of {pattern_days}"
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        return f"{WEEKDAYS[days[0]]}-{WEEKDAYS[days[-1]]}"
    return ", ".join(WEEKDAYS[day] for day in days)


def skills_text(skills: Sequence[str]) -> str:
    """Skills such as "the skill 'gas'"."""
    return f"the skill{'s' * (len(skills) > 1)} {', '.join(map(quote, skills))}"
