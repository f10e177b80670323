"""Which worker searches which length of cycle when: trials of several, then the best alone.

A short cycle settles quickly which region gets which weekday. Repeated, it is a far better start
for a long cycle than a search of the long one finds in the same time.
"""

from dataclasses import dataclass, replace
from itertools import cycle, pairwise, zip_longest

import numpy as np

from ihrrp_jax.search.rotas.lengths import Lengths
from ihrrp_jax.search.rotas.problem_data import ProblemData

FINAL_PHASE_BEGINS = 0.6  # The share of the budget after which the trials end.
REHEATED = 0.45  # The share of the cooling from which a search goes on from a finished rota.
COLD_START = 0.82  # The same for a cold trial.
# What a search with no time to spare loses by each doubling of the length.
HASTY_DOUBLING_PENALTY = 0.02
_STRICT_FROM = 0.9  # The share of a phase after which time warp may cost more than any visit earns.
_LEAST_DOUBLING_PENALTY = 0.001
_HASTY_EFFORT = 100  # Efforts are iterations per site.
_TRIAL_EFFORT = 2000
_APPOINTMENTS_EFFORT = 4000  # Routes with narrow hours take longer to settle.
_MOST_TRIALS = 8
_COLD_TRIALS = 4  # In the time of a hot one.
_FEW_SITES = 10


@dataclass(frozen=True)
class Phase:
    """A stretch of one worker's budget, spent on one length of cycle."""

    patterns: int
    begins: float  # As shares of the budget.
    ends: float
    is_fresh: bool  # Otherwise it goes on from the phase before.
    stays_infeasible: bool = False  # Whether it hands on violations, for a longer cycle to mend.
    is_cold: bool = False  # Whether it begins nearly cooled, from sites served in a random order.

    def progress(self, fraction: float) -> float:
        """How much of the phase is over when `fraction` of the budget is."""
        return min(max((fraction - self.begins) / (self.ends - self.begins), 0.0), 1.0)

    def strictness(self, fraction: float) -> float:
        """How dear time warp may be by then, from 0 to 1."""
        return (
            0.0 if self.stays_infeasible else min(self.progress(fraction) / _STRICT_FROM, 1.0) ** 2
        )


def plan_trials(
    data: ProblemData, lengths: Lengths, seconds: float, size: int
) -> list[list[Phase]]:
    """The phases of each of `size` workers that have about `seconds` to work."""

    def effort(patterns: int) -> float:
        return seconds / data.iteration_seconds(patterns) / len(data.sites)

    penalty = HASTY_DOUBLING_PENALTY / (
        1 + effort(lengths.ranked(HASTY_DOUBLING_PENALTY)[0]) / _HASTY_EFFORT
    )
    favourite, *others = lengths.ranked(max(penalty, _LEAST_DOUBLING_PENALTY))
    trial_effort = _APPOINTMENTS_EFFORT if data.has_appointments(favourite) else _TRIAL_EFFORT
    trials = int(np.clip(effort(favourite) / trial_effort, 1, _MOST_TRIALS))
    if len(data.sites) > _FEW_SITES and lengths.is_rigid(data):
        others = []
    if trials == 1:
        others = [k for k in others[:1] if lengths.is_gain(k)]
    elif data.network.has_growing_loads:  # Loads may share a van only after shorter gaps.
        pairs = zip_longest(others, range(favourite - 1, 0, -1))
        others = [k for pair in pairs for k in pair if k]
    # Sites that share crews may need a length that none of them needs alone, so others are tried.
    rivals = cycle(others or [favourite])
    # Hot searches of a small problem all end alike. Cold ones also find the narrow optima.
    has_cold_trials = trials == _MOST_TRIALS and not others and data.has_small_days(favourite)
    phases: list[list[Phase]] = [[] for _ in range(size)]
    for trial in range(trials):
        for worker in range(size):
            is_favourite = (trial + worker) % 2 == 0
            # With time to spare, even a length that looks poor may turn out as good as any.
            # With none, one week settles the regions fastest, even if the work does not fit in it.
            from_one = (trials == _MOST_TRIALS and not is_favourite) or (
                data.is_large and trials == 1
            )
            steps = lengths.leading_to(
                favourite if is_favourite else next(rivals), from_one=from_one
            )
            edges = FINAL_PHASE_BEGINS * (trial + np.linspace(0, 1, len(steps) + 1)) / trials
            if has_cold_trials and not is_favourite:
                bounds = pairwise(np.linspace(edges[0], edges[-1], _COLD_TRIALS + 1))
                phases[worker] += [Phase(favourite, *b, True, is_cold=True) for b in bounds]
                continue
            for i, step in enumerate(steps):
                stays_infeasible = trials < _MOST_TRIALS and step != steps[-1]
                phases[worker].append(Phase(step, edges[i], edges[i + 1], not i, stays_infeasible))
    return phases


def begun_at(patterns: int, phases: list[Phase]) -> list[Phase]:
    """These phases, with the first trial changed to go on from a given rota of this length."""
    count = next((i for i, phase in enumerate(phases) if i and phase.is_fresh), len(phases))
    first_trial = []
    for phase in phases[:count]:
        patterns = patterns if phase.patterns % patterns else phase.patterns
        first_trial.append(replace(phase, patterns=patterns))
    return first_trial + phases[count:]
