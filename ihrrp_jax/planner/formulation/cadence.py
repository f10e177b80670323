"""From how often a site wants visits, and when it can have them, to its rules on days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Any, TypeAlias

import numpy as np

from ihrrp_jax.planner.cells.frequency import DAILY, VisitRate
from ihrrp_jax.planner.cells.turns import Origin
from ihrrp_jax.planner.clock import WEEK_DAYS, longest_gap, monday_of
from ihrrp_jax.planner.inputs.sites.places import SiteRow

DayNumbers: TypeAlias = tuple[int, ...]
# Beside a weekend, lateness after such a gap forces just these visits, with no rule on days.
_FORCING_GAPS = {VisitRate(2, WEEK_DAYS): (4, [3, 4]), VisitRate(3, WEEK_DAYS): (2, [2, 2, 3])}
_WEEKEND_GAP = 3
_EVEN_ENOUGH = 0.75  # A pattern's shortest gap, as a share of the best that any has.
_PHASES_PER_DAY = 4


@dataclass(frozen=True, kw_only=True)
class Cadence:
    """When a site is to be visited. Days count from the Monday of the plan's first week."""

    period: int  # The longest gap that is on time.
    due: int  # The gap after which lateness is charged: shorter, if that alone forces a visit.
    weeks: int = 1  # After so many the days below repeat.
    possible: DayNumbers = ()  # For a visit. With patterns, the days of the most punctual.
    only: DayNumbers | None = None  # To which its turns or its rate confine it.
    patterns: tuple[DayNumbers, ...] | None = None  # If only such sets of days give it its rate.
    gaps: DayNumbers | None = None  # If it counts its visits, their gaps in one cycle at best.
    has_no_extras: bool = False  # Whether a visit before its period is over is one too many.
    urgency: float = 1.0  # A factor of its fee for lateness, if that is no real one.

    @property
    def visits_per_day(self) -> Fraction | None:
        """The fewest visits that are on time, if it counts them."""
        return Fraction(len(self.gaps), sum(self.gaps)) if self.gaps else None


def gaps_between(days: Sequence[int], cycle_days: int) -> DayNumbers:
    """The gap after each of some days of a cycle."""
    return tuple(b - a for a, b in pairwise([*days, *(day + cycle_days for day in days[:1])]))


def repeated(days: Sequence[int], weeks: int, to_weeks: int) -> DayNumbers:
    """The days of a cycle of `weeks` in a longer one."""
    firsts = range(0, to_weeks * WEEK_DAYS, weeks * WEEK_DAYS)
    return tuple(first + day for first in firsts for day in days)


def cadence_of(
    site: SiteRow, weekdays: Sequence[int], first_day: date, week_1: date | None = None
) -> Cadence:
    """The cadence of a site that a crew could visit on these weekdays."""
    cadence = Cadence(period=site.every_days, due=site.every_days, possible=tuple(weekdays))
    if site.turns is not None:
        week = site.turns.week_of(monday := monday_of(first_day))
        if week_1 and site.turns.origin is Origin.MONTH:  # A kept cycle does not follow the months.
            week = site.turns.week_of(week_1) + (monday - week_1).days // WEEK_DAYS
        possible, only = (tuple(site.turns.days(d, week)) for d in (weekdays, range(WEEK_DAYS)))
        cadence = replace(cadence, weeks=site.turns.length, possible=possible, only=only)
    if site.rate is None or site.patterns is not None or not cadence.possible:
        return cadence
    if site.rate == DAILY:
        return _on_every_possible_day(cadence)
    per_week = Fraction(site.rate.visits * WEEK_DAYS, site.rate.days)
    if per_week.numerator == 1:  # Its period is whole weeks, but a cycle might be shorter.
        return replace(cadence, has_no_extras=per_week < 1 and site.turns is None)
    weeks = math.lcm(cadence.weeks, per_week.denominator)
    possible, count = repeated(cadence.possible, cadence.weeks, weeks), int(per_week * weeks)
    if count > len(possible):  # It will be late, with its days as the reason.
        return cadence
    if site.rate in _FORCING_GAPS and site.turns is None and longest_gap(weekdays) >= _WEEKEND_GAP:
        due, even_gaps = _FORCING_GAPS[site.rate]
        for days in combinations(possible, count):
            if sorted(gaps := gaps_between(days, WEEK_DAYS)) == even_gaps:
                return replace(cadence, period=max(gaps), due=due, gaps=gaps)
    patterns = even_patterns(count, possible, weeks * WEEK_DAYS)
    gaps = gaps_between(patterns[0], weeks * WEEK_DAYS)
    cadence = replace(cadence, period=max(gaps), due=max(gaps), gaps=gaps)
    cadence = replace(cadence, weeks=weeks, possible=patterns[0], only=patterns[0])
    if len(patterns) == 1:
        return _on_every_possible_day(cadence)
    return replace(cadence, only=None, patterns=patterns)


def _on_every_possible_day(cadence: Cadence) -> Cadence:
    gaps = gaps_between(cadence.possible, cadence.weeks * WEEK_DAYS)
    if_one_is_missed = min(a + b for a, b in pairwise([*gaps, gaps[0]]))
    return replace(cadence, period=max(gaps), due=min(max(gaps), if_one_is_missed - 1), gaps=gaps)


@lru_cache(maxsize=1024)
def even_patterns(count: int, possible: DayNumbers, cycle_days: int) -> tuple[DayNumbers, ...]:
    """The ways to spread visits evenly over the possible days of a cycle, the most even first."""
    from scipy.sparse import csgraph, csr_array  # Slow to import, and seldom needed.

    days, found = np.array(possible), {}
    for phase in np.arange(cycle_days * _PHASES_PER_DAY) / _PHASES_PER_DAY:
        ideal = phase + np.arange(count) * cycle_days / count
        apart = (days[None] - ideal[:, None] + cycle_days / 2) % cycle_days - cycle_days / 2
        _, chosen = csgraph.min_weight_full_bipartite_matching(csr_array(1 + apart**2))
        pattern = tuple(sorted(days[chosen].tolist()))
        found[pattern] = gaps_between(pattern, cycle_days)
    longest = min(map(max, found.values()))
    punctual = {pattern: gaps for pattern, gaps in found.items() if max(gaps) == longest}
    shortest = _EVEN_ENOUGH * max(map(min, punctual.values()))
    kept = (pattern for pattern, gaps in punctual.items() if min(gaps) >= shortest)
    return tuple(sorted(kept, key=lambda pattern: (sum(g * g for g in found[pattern]), pattern)))


def over_weeks(fields: dict[str, Any], cadence: Cadence | None, weeks: int) -> dict[str, Any]:
    """The fields of a node, which are by weekday, for a pattern of some weeks and a cadence."""
    fields, cycle, only = dict(fields), range(weeks * WEEK_DAYS), None
    if cadence and cadence.only is not None:
        only = repeated(cadence.only, cadence.weeks, weeks)
    if hours := fields.get("hours"):
        fields["hours"] = [hours[d % WEEK_DAYS] * (only is None or d in only) for d in cycle]
    elif (days := fields.get("days")) is not None or only is not None:
        allowed = cycle if only is None else only
        fields["days"] = [d for d in allowed if days is None or d % WEEK_DAYS in days]
    if cadence and cadence.patterns:
        fields["patterns"] = [repeated(own, cadence.weeks, weeks) for own in cadence.patterns]
    elif "patterns" in fields:
        patterns = (repeated(own, 1, weeks) for own in fields["patterns"])
        fields["patterns"] = [[d for d in own if only is None or d in only] for own in patterns]
    elif cadence and fields.get("same_days") and (kept := _on_the_same_weekdays(cadence, weeks)):
        fields["patterns"] = kept
    return fields


def _on_the_same_weekdays(cadence: Cadence, weeks: int) -> list[DayNumbers]:
    """In a pattern of several weeks, `same_days` would let a weekly site wander within it."""
    is_settled = cadence.only is not None or not cadence.possible
    if is_settled or weeks == 1 or cadence.period >= weeks * WEEK_DAYS:
        return []
    if cadence.period >= WEEK_DAYS:
        step = max(k for k in range(1, cadence.period // WEEK_DAYS + 1) if weeks % k == 0)
        return [repeated([day], step, weeks) for day in repeated(cadence.possible, 1, step)]
    most = max(cadence.due, longest_gap(cadence.possible))
    fewest = len(cadence.gaps or [0])
    for size in range(fewest, len(cadence.possible) + 1):
        sets = [own for own in combinations(cadence.possible, size) if longest_gap(own) <= most]
        if sets:
            return [repeated(own, 1, weeks) for own in sets]
    return []
