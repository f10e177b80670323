"""Numbers and amounts of money."""

import re
from collections.abc import Iterable

from ihrrp_jax.planner.cells.text import Unreadable, tidy

_MAX_MONEY = 1e12
_CURRENCY = r"(?:[a-z]{0,2}[$€£¥₹₩₽₺₪円元원]|eur|euros?|usd|gbp|chf|[a-z]{2}[kdnyl]|kr\.?|kč|zł|ft)"
NUMBER = r"\d{1,9}(?:[.,]\d{1,18})?|[.,]\d{1,18}"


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
