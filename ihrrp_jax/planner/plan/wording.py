"""Loads, days and skills in a planner's words."""

from collections.abc import Sequence

from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.text import WEEKDAYS, amount, one_line, weekly_days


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
