"""Who searches which length of cycle when: heats that climb from short cycles, then a final.

A short cycle settles quickly which region gets which weekday. Repeated, it is a far better start
for a long cycle than a search of the long one finds in the same time.
"""

from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from ihrrp_jax.search.rotas.lengths import Lengths
from ihrrp_jax.search.rotas.setting import Setting

HEATS_END = 0.6  # The share of the budget after which the final begins.
REHEATED = 0.35  # The coolness at which a search goes on from a finished rota.
HASTY_TOLL = 0.02  # What a search with no time to spare loses by each doubling of the length.
_STRICT_FROM = 0.9  # The share of a leg after which overtime may cost more than any visit earns.
_LEAST_TOLL = 0.001
_HASTY_EFFORT = 100  # Efforts are iterations per site.
_HEAT_EFFORT = 2000
_MOST_HEATS = 8


@dataclass(frozen=True)
class Leg:
    """A stretch of one member's budget, spent on one length of cycle."""

    patterns: int
    begins: float  # As shares of the budget.
    ends: float
    is_fresh: bool  # Otherwise it goes on from the leg before.
    is_lenient: bool = False  # Whether it hands on overtime, for a longer cycle to work off.

    def progress(self, fraction: float) -> float:
        """How much of the leg is over when `fraction` of the budget is."""
        return min(max((fraction - self.begins) / (self.ends - self.begins), 0.0), 1.0)

    def strictness(self, fraction: float) -> float:
        """How dear overtime may be by then, from 0 to 1."""
        return 0.0 if self.is_lenient else min(self.progress(fraction) / _STRICT_FROM, 1.0) ** 2


def plan_heats(setting: Setting, lengths: Lengths, seconds: float, size: int) -> list[list[Leg]]:
    """The legs of each member of a team that has about `seconds` to work."""

    def effort(patterns: int) -> float:
        return seconds / setting.iteration_seconds(patterns) / len(setting.sites)

    toll = HASTY_TOLL / (1 + effort(lengths.ranked(HASTY_TOLL)[0]) / _HASTY_EFFORT)
    favourite, *others = lengths.ranked(max(toll, _LEAST_TOLL))
    heats = int(np.clip(effort(favourite) / _HEAT_EFFORT, 1, _MOST_HEATS))
    if heats == 1:
        others = [k for k in others[:1] if lengths.is_gain(k)]
    # Sites that share crews may need a length that none of them needs alone, so others are tried.
    rivals = cycle(others or [favourite])
    legs: list[list[Leg]] = [[] for _ in range(size)]
    for heat in range(heats):
        for member in range(size):
            is_favourite = (heat + member) % 2 == 0
            # With time to spare, even a length that looks poor may turn out as good as any.
            from_one = heats == _MOST_HEATS and not is_favourite
            rungs = lengths.ladder(favourite if is_favourite else next(rivals), from_one=from_one)
            edges = HEATS_END * (heat + np.linspace(0, 1, len(rungs) + 1)) / heats
            for i, rung in enumerate(rungs):
                is_lenient = heats < _MOST_HEATS and rung != rungs[-1]
                legs[member].append(Leg(rung, edges[i], edges[i + 1], not i, is_lenient))
    return legs


def begun_at(patterns: int, legs: list[Leg]) -> list[Leg]:
    """These legs, with the first heat changed to go on from a given rota of this length."""
    count = next((i for i, leg in enumerate(legs) if i and leg.is_fresh), len(legs))
    first_heat = []
    for leg in legs[:count]:
        patterns = patterns if leg.patterns % patterns else leg.patterns
        first_heat.append(replace(leg, patterns=patterns))
    return first_heat + legs[count:]
