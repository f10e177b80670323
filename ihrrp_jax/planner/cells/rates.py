"""Pay, late fees and wages, which may be given by the hour, the week or the month."""

import re
from typing import NamedTuple

from ihrrp_jax.planner.cells.durations import RATE_WORDS, SECONDS_IN, calendar_days
from ihrrp_jax.planner.cells.numbers import read_money
from ihrrp_jax.planner.cells.text import Unclear, tidy
from ihrrp_jax.planner.clock import DAY, HOUR

VISITS = ("visit", "stop", "call", "service", "site", "job", "besuch", "visite", "visita")
_RATE = re.compile(rf"(?: ?/ ?| ?per | an? | pro | par )([^\W\d]+)\.?$| ({'|'.join(RATE_WORDS)})$")


class Rate(NamedTuple):
    """An amount for each `per`, which lasts `days`. Without days it needs no conversion."""

    amount: float
    per: str | None = None
    days: float | None = None

    def over(self, days: float) -> float:
        """What it comes to in so many days."""
        return self.amount if self.days is None else self.amount * days / self.days


def read_pay(text: str, mark: str = ".", unit: str | None = None) -> Rate:
    """Pay for a visit, or for a day or longer. A bare amount is for each `unit`."""
    rate = _read_rate(text, mark, unit)
    if rate.per in (None, *VISITS) or (rate.days or 0) >= 1:
        return rate
    raise Unclear(f"That is pay per {rate.per}. Give it per visit, day, week, month or year.")


def read_late_fee(text: str, mark: str = ".", unit: str | None = None) -> Rate:
    """A fee for each day late, or for another length of time."""
    rate = _read_rate(text, mark, unit)
    if rate.per is None or rate.days == 1:
        return Rate(rate.amount)
    if rate.days is None:
        raise Unclear(f"That is a fee per {rate.per}. Give it per hour, day, week or month late.")
    return rate


def _read_rate(text: str, mark: str, per: str | None) -> Rate:
    text = tidy(text)
    if match := _RATE.search(text):
        text, per = text[: match.start()], match[1] or RATE_WORDS[match[2]]
    amount = read_money(text, mark)
    if days := calendar_days(per or ""):
        return Rate(amount, per, days)
    return Rate(amount, per, HOUR / DAY if SECONDS_IN.get(per or "") == HOUR else None)


def read_hourly_cost(text: str, mark: str = ".") -> float:
    """An amount such as `32` or `€32/h`."""
    return read_money(re.sub(r"( ?/ ?| per | an )(h|hr|hour|std)\.?$", "", tidy(text)), mark)
