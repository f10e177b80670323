"""What a site's visits are worth by their gaps, and what it costs to leave its usual days."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.repairs.diary import Diary, Slot

RARE_DAYS = 35  # A site with a longer period is planned by its own dates more than by the cycle.
# In mean costs of a visit:
_OTHER_WEEKDAY, _OTHER_CREW, _SHORTEST_GAP, _BEYOND_PATTERN = 4.0, 2.0, 2.0, 20.0


@dataclass
class Habits:
    """A site's part in the cycle.

    Attributes:
        period: The longest gap that is on time.
        visit_cost: What a visit of the cycle costs in the mean.
    """

    diary: Diary
    node: int
    period: int
    visit_cost: float
    _worth: Float[np.ndarray, " gaps"] = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        diary, self.site = self.diary, self.diary.rules.nodes[self.node]
        turns = diary.turns[self.node]
        self.crews, self.weekdays = set(turns.values()), {day % WEEK_DAYS for day in turns}
        days = [*turns, *(day + diary.cycle_days for day in list(turns)[:1])]
        self.usual_gap = max((b - a for a, b in pairwise(days)), default=self.period)

    @property
    def is_rare(self) -> bool:
        """Whether its period is long."""
        return self.period > RARE_DAYS

    def is_turn(self, day: int) -> bool:
        """Whether the cycle visits it on a day."""
        return day % self.diary.cycle_days in self.diary.turns[self.node]

    def next_turn(self, day: int) -> int:
        """Its first turn from a day on; or, if it has none, a day that is as good as never."""
        length, turns = self.diary.cycle_days, self.diary.turns[self.node]
        return day + min(((turn - day) % length for turn in turns), default=self.period)

    def allows(self, slot: Slot) -> bool:
        """Whether its own rules allow a visit. Those on the same days give way to dates."""
        if self.site.same_crew and self.crews and slot[1] not in self.crews:
            return False
        if self.site.patterns and not self._is_in_a_pattern(self.diary.weekday(slot[0])):
            return False
        return self.diary.may_call(self.node, slot)

    def _is_in_a_pattern(self, weekday: int) -> bool:
        return any(weekday in pattern for pattern in self.site.patterns or ())

    def surcharge(self, slot: Slot) -> float:
        """The price of an unusual weekday or crew."""
        share = _OTHER_WEEKDAY * (slot[0] % WEEK_DAYS not in self.weekdays)
        return self.visit_cost * (share + _OTHER_CREW * (slot[1] not in self.crews))

    def worth(self, longest: int) -> Float[np.ndarray, " gaps"]:
        """What a visit brings after each gap up to this one. Even gaps are worth a little more."""
        if len(self._worth) <= longest:
            gaps = np.arange(2 * longest + 1)
            pays = self.site.payoff(gaps) if self.site.payoff else np.zeros(len(gaps))
            shares = _SHORTEST_GAP * np.maximum(1 - gaps / self.period, 0) ** 2
            if self.site.patterns:
                shares += _BEYOND_PATTERN * np.maximum(gaps - self.usual_gap, 0)
            self._worth = np.asarray(pays, dtype=np.float64) - self.visit_cost * shares
            self._worth[: self.site.min_gap] = -np.inf
        return self._worth
