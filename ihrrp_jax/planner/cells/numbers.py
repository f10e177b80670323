"""Numbers and money. Pay, late fees and wages may be given by the hour, week or month."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ihrrp_jax.planner.cells.durations import RATE_WORDS, SECONDS_IN, calendar_days
from ihrrp_jax.planner.cells.text import Unclear, Unreadable, tidy
from ihrrp_jax.planner.clock import DAY, HOUR

_PLAIN = re.compile(r"-?[0-9]{1,30}(\.([0-9]{1,2}|[0-9]{4,60}))?")
_MAX_MONEY = 1e12
_CURRENCY = r"(?:[a-z]{0,2}[$€£¥₹₩₽₺₪円元원]|eur|euros?|usd|gbp|chf|[a-z]{2}[kdnyl]|kr\.?|kč|zł|ft)"
VISITS = ("visit", "stop", "call", "service", "site", "job", "besuch", "visite", "visita")
_RATE = re.compile(rf"(?: ?/ ?| ?per | an? | pro | par )([^\W\d]+)\.?$| ({'|'.join(RATE_WORDS)})$")


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that some of these numbers show to be the decimal one."""
    found = (re.search(r"\d([.,])(?:\d{1,2}|\d{4,})(?![\d.,])", text) for text in texts)
    marks = [match[1] for match in found if match]
    return max(".,", key=marks.count) if marks else None


def may_be_thousands(text: str) -> bool:
    """Whether a number such as 1,200 can be read in two ways."""
    return bool(re.fullmatch(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*", text))


def read_number(text: str, mark: str = ".") -> float:
    """A number with either decimal mark. `mark` decides only what 1,200 and 1.200 mean."""
    if _PLAIN.fullmatch(text):  # Most cells are, and large tables have many.
        return float(text)
    digits = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", tidy(text).removeprefix("'"))
    for group, point in (",.", ".,"):
        is_grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{point}]\d+)?", digits)
        if is_grouped and not (group == mark and may_be_thousands(digits)):
            digits = digits.replace(group, "")
            break
    if not re.fullmatch(r"[+-]?(\d{1,30}([.,]\d{0,60})?|[.,]\d{1,60})(e[+-]?\d{1,2})?", digits):
        raise Unreadable("Give a number.")
    return float(digits.replace(",", "."))


def read_money(text: str, mark: str = ".") -> float:
    """An amount, with or without a currency."""
    bare = re.sub(r"[.,]--?$", "", tidy(text))
    amount = read_number(re.sub(rf"^{_CURRENCY} ?| ?{_CURRENCY}$", "", bare), mark)
    if not 0 <= amount <= _MAX_MONEY:
        raise Unreadable(f"Give an amount from 0 to {_MAX_MONEY:g}, with no minus sign.")
    return amount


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
