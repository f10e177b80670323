"""Dates and ranges of dates in one text: `2027-03-01..2027-03-05; 2027-04-02`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import TypeAlias

from ihrrp_jax.planner.sites.calendar_cells import date_order, read_date
from ihrrp_jax.planner.sites.quantities import Unclear, Unreadable, tidy
from ihrrp_jax.planner.tables.grid import SPREADSHEET_EPOCH

DateRange: TypeAlias = tuple[date, date]  # Both ends belong to it.
_DASH = re.compile(r" ?(?:\.{2,}|-+|/) ?| (?:to|until|till|bis|au|al?|t/m|tot) ")
_NUMERIC_DATE = re.compile(r"(?<![\d-])\d\d?([./-])\d\d?\1\d{2,4}")
_CURE = "Give dates with their years, such as 2027-03-01..2027-03-05; 2027-04-02."


def order_in(texts: Iterable[str]) -> str | None:
    """Whether the dates within some texts show the day or the month to come first."""
    return date_order(match[0] for text in texts for match in _NUMERIC_DATE.finditer(text))


def read_date_ranges(
    text: str, order: str | None = None, epoch: date = SPREADSHEET_EPOCH
) -> tuple[DateRange, ...]:
    """The ranges in a list. A single date is a range of one day."""
    order = order or order_in([text])
    # The comma in "Jan 4, 2027" parts nothing.
    items = re.split(r"[;\n|&]| (?:and|und|et) |,(?! ?\d{4}(?:$|[ ,;]|\.\.))", text)
    return tuple(_read_range(tidy(item), order, epoch) for item in items if item.strip())


def _read_range(text: str, order: str | None, epoch: date) -> DateRange:
    text, unclear = re.sub(r"^(from|vom?n?|du|del) ", "", text), None
    halves = [(text[: dash.start()], text[dash.end() :]) for dash in _DASH.finditer(text)]
    for ends in [(text, text), *halves]:
        with suppress(Unreadable):
            try:
                first, last = (read_date(end, order, epoch) for end in ends)
            except Unclear as cure:
                unclear = cure
                continue
            if first > last:
                unclear = Unclear("The range ends before it begins.")
                break
            return first, last
    raise unclear or Unreadable(_CURE)
