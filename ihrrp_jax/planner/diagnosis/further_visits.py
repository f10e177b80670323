"""The ways in which a site could get more visits, under its rules on days."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.reach import pattern_gaps

NO_DAY = -1  # Pads a choice that has fewer visits than another.


class VisitRules(NamedTuple):
    """A site's rules on its visits as a whole. The defaults are no rules."""

    same_crew: bool = False
    same_days: bool = False
    patterns: Sequence[Sequence[int]] | None = None
    min_gap: int = 1

    @classmethod
    def of(cls, node: Node) -> Self:
        """Those of a node. A pattern keeps the same days by itself."""
        same_days = node.same_days and node.patterns is None
        return cls(node.same_crew, same_days, node.patterns, node.min_gap)

    def loosened(self) -> Iterator[tuple[str, "VisitRules"]]:
        """With one rule after another dropped, each with the name of the last to go."""
        habits = self
        for rule, default in self._field_defaults.items():
            if getattr(habits, rule) != default:
                habits = habits._replace(**{rule: default})
                yield rule, habits


class Choices(NamedTuple):
    """Sets of visits to add: their days, the gaps before them, and what each set brings."""

    days: Int[np.ndarray, "choices visits"]
    gaps: Int[np.ndarray, "choices visits"]
    gain: Float[np.ndarray, " choices"]


def further_visits(
    habits: VisitRules,
    pay: Payoff,
    visits: Sequence[int],
    is_workday: Bool[np.ndarray, " weekdays"],
    cycle_days: int,
) -> Choices:
    """The least additions that would split a site's longest gap, or give it its first visit."""
    week = len(is_workday)
    if visits:
        gaps = np.diff(visits, append=visits[0] + cycle_days)
        # A weekend may be the longest gap, but no visit could go into it.
        worked = np.cumsum(np.resize(is_workday, 2 * cycle_days + 1))
        chosen = int(np.lexsort((-gaps, worked[visits + gaps - 1] == worked[list(visits)]))[0])
        before, longest = visits[chosen], int(gaps[chosen])
        ahead = np.arange(habits.min_gap, longest - habits.min_gap + 1)
        days, gain = before + ahead, pay(ahead) + pay(longest - ahead) - pay(longest)
    else:
        longest, days = cycle_days + 1, np.arange(cycle_days * (habits.min_gap <= cycle_days))
        ahead = np.full(len(days), cycle_days)
        gain = np.full(len(days), pay(cycle_days) - pay.slope * cycle_days)
    is_possible = is_workday[days % week]
    days = days[is_possible] % cycle_days
    if habits.patterns is not None:
        sets = [
            [first + day for first in range(0, cycle_days, week) for day in pattern]
            for pattern in habits.patterns
            if pattern and is_workday[list(pattern)].all()
            if pattern_gaps(pattern, week).max() < longest
        ]
    elif habits.same_days and visits:
        sets = [_on_same_days([*visits, day], week) for day in days.tolist()]
    else:
        return Choices(days[:, None], ahead[is_possible, None], gain[is_possible])
    return _changes(sets, visits, pay, cycle_days, habits.min_gap)


def _on_same_days(days: Sequence[int], week: int) -> list[int]:
    firsts, weekdays = {day - day % week for day in days}, {day % week for day in days}
    return sorted(first + weekday for first in firsts for weekday in weekdays)


def _changes(
    sets: Sequence[Sequence[int]], visits: Sequence[int], pay: Payoff, cycle_days: int, min_gap: int
) -> Choices:
    """What is new in each of these whole sets of visits, if it keeps the least gap."""
    now = pay(pattern_gaps(visits, cycle_days)).sum() if visits else pay.slope * cycle_days
    kept = [(days, pattern_gaps(days, cycle_days)) for days in dict.fromkeys(map(tuple, sets))]
    kept = [(days, gaps) for days, gaps in kept if gaps.min() >= min_gap]
    table = np.full((2, len(kept), max((len(days) for days, _ in kept), default=1)), NO_DAY)
    for i, (days, gaps) in enumerate(kept):
        table[:, i, : len(days)] = np.where(np.isin(days, visits), NO_DAY, days), gaps
    return Choices(table[0], table[1], np.array([pay(gaps).sum() - now for _, gaps in kept], float))
