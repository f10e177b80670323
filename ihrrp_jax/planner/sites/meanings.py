"""What was made of a column's cells, in words for the account of a reading."""

import re
from typing import Any

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.sites import quantities
from ihrrp_jax.planner.sites.frequency import Frequency
from ihrrp_jax.planner.sites.quantities import tidy
from ihrrp_jax.planner.sites.table import DAILY

BARE_NUMBER = re.compile(r"[\d.,]+")


def frequency_text(frequency: Frequency) -> str:
    """A frequency such as "14 days" or "3 visits in 28 days"."""
    if frequency.rate == DAILY:
        return "each of its days" if frequency.when else "each day when it is open and crews work"
    if frequency.rate and frequency.rate.days % frequency.rate.visits:
        return f"{frequency.rate.visits} visits in {frequency.rate.days} days"
    return "1 day" if frequency.days == 1 else f"{frequency.days} days"


def meanings(role: str, unit: str | None, cells: list[str], values: list[Any]) -> str:
    """What was made of the cells that could be read in more than one way."""
    read = {cell: value for cell, value in zip(cells, values, strict=True) if value is not None}
    notes = []
    has_bare_numbers = any(map(BARE_NUMBER.fullmatch, read))
    if role == "every":
        named = (unit or "days between visits").replace("per ", "visits per ")
        notes = [f"numbers are {named}"] * has_bare_numbers
        plain = r"\d+|(every )?\d+ ?(d|days?|w|weeks?)|weekly|daily|fortnightly"
        worded = {tidy(cell): v for cell, v in read.items() if not re.fullmatch(plain, tidy(cell))}
        notes += [f"{quote(cell)} = {frequency_text(own)}" for cell, own in worded.items()]
    elif role == "service":
        notes = [
            f"numbers are {quantities.UNIT_NAMES[quantities.SECONDS_IN[unit or 'min']]}"
        ] * has_bare_numbers
        notes += [f"{quote(c)} = {v / 60:g} min" for c, v in read.items() if ":" in c][:1]
    elif role in ("pay", "late"):
        notes = [
            f"{quote(c)} = {v.amount:g}" for c, v in read.items() if quantities.may_be_thousands(c)
        ]
    elif role in ("last visit", "next visit"):
        notes = [f"{quote(c)} = {v}" for c, v in read.items() if not c.startswith(str(v.year))][:1]
    return f" ({'; '.join(notes[:6])})" if notes else ""
