"""What kind of contract a site has, and that in words."""

import math
from enum import Enum, auto

from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.frequency import DAILY
from ihrrp_jax.planner.cells.turns import Origin
from ihrrp_jax.planner.clock import MONTHS
from ihrrp_jax.planner.inputs.sites.contract import Count
from ihrrp_jax.planner.inputs.sites.places import SiteRow
from ihrrp_jax.planner.settings import Settings

YEAR_MONTHS, MONTH_DAYS = 12, 28
RARE_DAYS = 35  # A site with a longer period goes by its own dates more than by the cycle.
_LONGEST_HABIT = 100  # Days. Visits that go by dates and lie further apart need no usual weekday.


class Sale(Enum):
    """How a site's visits are counted."""

    GAP = auto()  # No gap is longer than its period.
    COUNT = auto()  # One in each part of some months.
    MONTH_DAYS = auto()  # Its days of the month: each of them, or one in each part of some months.
    WORKDAY = auto()
    RULE = auto()
    ONCE = auto()


def sale_of(site: SiteRow, settings: Settings) -> Sale:
    """What a row's cells come to."""
    contract, count = site.contract, site.contract.count
    if contract.is_once or contract.is_on_call:
        return Sale.ONCE
    if contract.recurrence:
        return Sale.RULE
    if contract.workday:
        return Sale.WORKDAY
    if (site.turns and site.turns.origin is Origin.MONTH) or (
        contract.hours
        and all("[" in rule or "off" in rule for rule in contract.hours.rules.split(";"))
        and "[" in contract.hours.rules
    ):
        return Sale.MONTH_DAYS
    if (
        count is None
        or count.months > YEAR_MONTHS
        or any(len(own) > 1 for own in site.patterns or ())
    ):
        return Sale.GAP
    return Sale.COUNT if count.is_stated or settings.months == "calendar" else Sale.GAP


def count_of(site: SiteRow) -> Count:
    """A site's period in months. Daily visits are as many as a month can have."""
    if site.rate == DAILY:
        return Count(31, 1)
    if site.contract.count:
        return site.contract.count
    if site.every_days < MONTH_DAYS:
        return Count(math.ceil(MONTH_DAYS / site.every_days), 1)
    return Count(1, min(round(site.every_days / 30), YEAR_MONTHS))


def has_contract(site: SiteRow, settings: Settings) -> bool:
    """Whether no cycle can give a site its visits."""
    contract, first_day = site.contract, settings.first_day
    has_term = contract.end or contract.seasons or (contract.start or first_day) > first_day
    return bool(has_term) or sale_of(site, settings) is not Sale.GAP


def is_recurring(site: SiteRow, settings: Settings) -> bool:
    """Whether a site has frequent visits within a plan's dates, and so a part in its cycle."""
    start, end = site.contract.start, site.contract.end
    is_over = end and end < max(settings.first_day, start or end)
    is_ahead = start and settings.until and start > settings.until
    is_seldom = site.every_days > _LONGEST_HABIT and sale_of(site, settings) is not Sale.GAP
    return not (is_over or is_ahead or is_seldom)


def contract_text(site: SiteRow, settings: Settings) -> str:
    """What was sold, such as "8 a year, 1 May to 30 Sep"."""
    contract, (visits, months, _) = site.contract, count_of(site)
    span = {1: "month", 3: "quarter", YEAR_MONTHS: "year"}.get(months)
    in_months = f"{visits} a {span}" if span else f"{visits} in {months} months"
    match sale_of(site, settings):
        case Sale.GAP:
            text = f"every {counted(site.every_days, 'day')}"
        case Sale.COUNT:
            text = in_months
        case Sale.MONTH_DAYS:
            text = "its days of the month" if visits > 1 else f"{in_months}, on its days"
        case Sale.WORKDAY:
            named = {1: "first workday", -1: "last workday"}
            text = named.get(contract.workday or 0, f"workday {contract.workday}")
            text += f", {in_months}" * (months > 1)
        case Sale.RULE:
            text = " ".join(str(contract.recurrence).split())
        case Sale.ONCE:
            text = "once" if contract.is_once else "on call"
    seasons = (" to ".join(f"{d} {MONTHS[m - 1]}" for m, d in own) for own in contract.seasons)
    dates = {"from": contract.start, "until": contract.end, "due": contract.due}
    return ", ".join([text, *seasons, *(f"{word} {day}" for word, day in dates.items() if day)])
