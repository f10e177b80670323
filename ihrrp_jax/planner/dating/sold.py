"""The ranges of dates in each of which a site was sold one visit."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time
from functools import cache
from itertools import groupby, pairwise, takewhile
from typing import TypeAlias

import numpy as np
from dateutil.relativedelta import relativedelta
from dateutil.rrule import rrulestr

from ihrrp_jax.planner.dating.almanac import Almanac, Days
from ihrrp_jax.planner.formulation.contracts import YEAR_MONTHS, Sale, count_of
from ihrrp_jax.planner.inputs.sites.contract import Contract, Count
from ihrrp_jax.planner.inputs.sites.places import SiteRow

Ranges: TypeAlias = list[tuple[int, int]]  # Each has its first and its last day.
_YEAR_DAYS = 365.25
_LEAP_YEAR = 2000


class Sales:
    """Works out ranges. A calendar's rule with no start of its own counts from `origin`."""

    def __init__(self, almanac: Almanac, origin: date) -> None:
        self._almanac, self._origin = almanac, origin
        self._known_parts, self._known_blocks = cache(self._parts), cache(self._blocks)

    def of(self, site: SiteRow, sale: Sale, its_days: Days, is_on: Days) -> tuple[Ranges, float]:
        """The ranges of a site that recurs, and the mean gap if they are to be evenly spaced.

        `its_days` are those that its row allows, and `is_on` the season of its opening hours.
        """
        contract, count, almanac = site.contract, count_of(site), self._almanac
        has_days = its_days.any()  # A site that no crew can ever meet is still owed its visits.
        in_term, its_days = almanac.in_term(contract), its_days & is_on
        if sale is Sale.RULE:
            days = list(self._rule_days(site))
        elif sale is Sale.WORKDAY:
            days = list(self._workdays(contract, count._replace(is_stated=False)))
        elif sale is Sale.MONTH_DAYS and has_days and self._takes_every_day(count, its_days):
            days = almanac.among(its_days, almanac.span[0], almanac.span[-1])
        else:
            count = count._replace(is_stated=count.is_stated or count.months == YEAR_MONTHS)
            seasons = contract.seasons if count.is_stated else ()  # Others keep to the months.
            parts = self._known_parts(_anchor(contract, count), count, seasons)
            days_owed = almanac.in_term(replace(contract, seasons=())) if seasons else in_term
            owed = [own for run in almanac.runs(days_owed) for own in _parts_owed(parts, *run)]
            if has_days and (sale is Sale.MONTH_DAYS or contract.hours):  # Hours may hold a season.
                owed = [own for own in owed if its_days[own].any()]
            mean = _YEAR_DAYS * count.months / YEAR_MONTHS / count.visits
            if seasons and parts:
                mean = sum(map(len, parts)) / len(parts)
            return [(int(own[0]), int(own[-1])) for own in owed], mean
        return [(day, day) for day in days if in_term[day] and is_on[day]], 0.0

    def _takes_every_day(self, count: Count, its_days: Days) -> bool:
        dates = self._almanac.dates
        months = groupby(self._almanac.among(its_days, 0, 365), lambda day: dates[day].month)
        return count.visits >= count.months * max((len(list(own)) for _, own in months), default=0)

    def _blocks(self, anchor: date, months: int) -> Ranges:
        """Each stretch of so many months from a date that lies wholly within the almanac."""
        almanac, first = self._almanac, self._almanac.date(self._almanac.span[0])
        past = ((first.year - anchor.year) * YEAR_MONTHS + first.month - anchor.month) // months
        numbers = range(past + 1, past + len(almanac.span))
        starts = (almanac.day(anchor + relativedelta(months=k * months)) for k in numbers)
        edges = takewhile(lambda day: day <= almanac.span.stop, starts)
        return [(start, end - 1) for start, end in pairwise(edges)]

    def _parts(self, anchor: date, count: Count, seasons: tuple) -> list[np.ndarray]:
        """The days of each equal part of each stretch, or of its seasons."""
        parts = []
        for first, last in self._known_blocks(anchor, count.months):
            days = np.array(self._almanac.among(self._almanac.in_season(seasons), first, last))
            edges = (k * len(days) // count.visits for k in range(count.visits + 1))
            parts += [days[a:b] for a, b in pairwise(edges) if a < b]
        return parts

    def _workdays(self, contract: Contract, count: Count) -> Iterator[int]:
        """A working day of each stretch of months, counted from its start or from its end."""
        almanac, number = self._almanac, contract.workday or 1
        is_workday = almanac.is_on_duty.any(axis=0) & ~almanac.is_closed
        for first, last in self._known_blocks(_anchor(contract, count), count.months):
            own = almanac.among(is_workday, first, last)
            yield from (own if number > 0 else own[::-1])[abs(number) - 1 : abs(number)]

    def _rule_days(self, site: SiteRow) -> Iterator[int]:
        contract, almanac = site.contract, self._almanac
        # Those cells change from week to week, so they can set a rule's rhythm but not its count.
        near = site.last_visit or site.next_visit or contract.due
        start = (
            contract.start
            or (near if "COUNT" not in str(contract.recurrence) else None)
            or self._origin
        )
        begins = datetime.combine(start, time())
        rule = rrulestr(str(contract.recurrence), dtstart=begins, forceset=True, ignoretz=True)
        days = takewhile(almanac.span.stop.__gt__, (almanac.day(each.date()) for each in rule))
        return (day for day, _ in groupby(days) if day in almanac.span)


def _parts_owed(parts: list[np.ndarray], first: int, last: int) -> list[np.ndarray]:
    """The days of the parts of a term: as many parts as it is long, and at least one."""
    inside = [part for part in parts if part[0] <= last and part[-1] >= first]
    if not inside or (first <= inside[0][0] and inside[-1][-1] <= last):
        return inside
    cut = [part[(first <= part) & (part <= last)] for part in inside]
    shares = np.array([len(own) / len(part) for own, part in zip(cut, inside, strict=True)])
    chosen = np.argsort(-shares, kind="stable")[: max(int(shares.sum() + 0.5), 1)]
    return [cut[i] for i in sorted(chosen) if len(cut[i])]


def _anchor(contract: Contract, count: Count) -> date:
    """A date on which one of a contract's years, quarters or the like begins."""
    if count.is_stated and contract.seasons:
        return date(_LEAP_YEAR, *contract.seasons[0][0])
    if count.is_stated and contract.start:
        return contract.start
    if contract.start and YEAR_MONTHS % count.months:
        return contract.start.replace(day=1)
    return date(_LEAP_YEAR, 1, 1)
