"""What a search on dates is given. Days count from the calendar's first."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Int

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Route

Visits: TypeAlias = Mapping[int, int]  # The crew on each day.


class Owed(NamedTuple):
    """Days in which one visit is owed."""

    first: int
    last: int
    due: int | None = None  # A visit after this day is late, but better than none.
    share: float = 1.0  # Of its days, those within the calendar. Below 1, the visit may wait.
    is_promised: bool = False  # It is an appointment.


class Term(NamedTuple):
    """Days in which the gaps between visits count: from `before`, and up to `after`."""

    first: int
    last: int
    before: int
    after: int
    is_fresh: bool = False  # No visit is known before it, so none comes too soon.
    goes_on: bool = False  # Visits follow after the calendar's end.


@dataclass(frozen=True, kw_only=True)
class DatedSite:
    """What a site asks for, and which of its visits should stay.

    Attributes:
        node: Its number.
        payoff: What a visit pays by its gap.
        due: The gap after which that charges for lateness.
        period: The longest gap that is on time.
        ranges: In order, and apart. It takes no visit outside them.
        is_open: Whether it takes a visit on each day.
        mean_gap: If visits that are owed should be evenly spaced, how far apart. Otherwise 0.
        last_visit: The day of its last visit, if that is known.
        emptied: The day from which its first load has built up.
        outside: The days, in order, of its visits on routes that are not in the search.
        usual: The usual crew on each of its usual weekdays.
        turns: The visits that the cycle gives it.
        counts_turns: Whether each of those is owed, even if its gaps would do without.
        announced: The visits that it has been told of.
        pinned: The days of those that must not move.
        crew: The crew that should make its visits.
        keeps_crew: Whether no other may.
    """

    node: int
    payoff: Payoff
    due: int
    period: int
    ranges: Sequence[Owed | Term]
    is_open: Bool[np.ndarray, " days"]
    mean_gap: float = 0.0
    last_visit: int | None = None
    emptied: int = -1
    outside: Sequence[int] = ()
    usual: Mapping[int, int] = field(default_factory=dict)
    turns: Visits = field(default_factory=dict)
    counts_turns: bool = False
    announced: Visits = field(default_factory=dict)
    pinned: Collection[int] = ()
    crew: int | None = None
    keeps_crew: bool = False

    @property
    def held(self) -> Visits:
        """The visits that should stay."""
        return {**self.turns, **self.announced}

    def waits(self, days: Sequence[int]) -> Iterator[tuple[int, int]]:
        """The first and last day of each stretch in which these visits leave it short of one."""
        for span in self.ranges:
            own = days[bisect_left(days, span.first) : bisect_right(days, span.last)]
            if isinstance(span, Term):
                gaps = pairwise([span.before, *own, span.after])
                late = ((a, b) for a, b in gaps if b - a > self.period)
                yield from ((max(a + 1, span.first), min(b - 1, span.last)) for a, b in late)
            elif not own or (span.due is not None and own[0] > span.due):
                yield span.first, own[0] if own else span.last


@dataclass(frozen=True, kw_only=True)
class DatedProblem:
    """Sites, crews and routes on real dates.

    Attributes:
        rules: Their weekdays are the days of the week, and then dates with hours of their own.
        weekdays: Which of those each day is.
        first_weekday: The day of the week of day 0. Monday is 0.
        works: Who works on each day.
        sites: Those that may get visits.
        start: For each day, the routes to start from. They may break any rule.
        announced_days: For how many days the sites have been told of their visits.
        leeway: By how much a time that was told may change at no price.
        visit_cost: What a visit costs in the mean, if that is known. It scales all prices.
        must_resume: Whether every site must go back to its turns.
        has_real_fees: Whether payoffs are money. If not, few late sites go before few late days.
    """

    rules: FleetRules
    weekdays: Int[np.ndarray, " days"]
    first_weekday: int
    works: Bool[np.ndarray, "crews days"]
    sites: Sequence[DatedSite]
    start: Sequence[Sequence[Route]]
    announced_days: int = 0
    leeway: int = 0
    visit_cost: float = 0.0
    must_resume: bool = False
    has_real_fees: bool = False


class DatedRoutes(NamedTuple):
    """What a search found. A visit moves no more than the load of its node's heaviest gap."""

    days: list[list[Route]]
    heaviest_gaps: list[int]
    stop_reason: StopReason | None  # None if more time would not have been used.
