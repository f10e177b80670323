"""The cycles of a chunk of runs: at each step, the best one in a walk of each run's strategy.

The devices draw the walks. An accelerator searches them too. On a CPU, Numba does that faster.
"""

from collections.abc import Callable
from functools import lru_cache

import jax
import numpy as np
from jaxtyping import Array

from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.rfm.ascent import Rules, strategy_of
from ihrrp_jax.rfm.results import FoundCycle
from ihrrp_jax.rfm.settings import Sampling
from ihrrp_jax.rfm.stretches import best_stretch
from ihrrp_jax.rfm.walks import Walk, walk_from_depot
from ihrrp_jax.training.best_cycle import CycleFinder
from ihrrp_jax.training.runs import Run, Task


def walk_key(run: Run, step: int) -> np.ndarray:
    """The bits of the key for a run's walk at a step."""
    return np.random.SeedSequence(run.seed, spawn_key=(run.restart, step)).generate_state(2)


def sample(
    sampling: Sampling, is_on_cpu: bool, problem: ProblemArrays, logits: Logits, bits: Array
) -> Walk | FoundCycle:
    """One run's part on a device."""
    key = jax.random.wrap_key_data(bits, impl="threefry2x32")
    strategy = strategy_of(problem, Rules(), logits)
    walk = walk_from_depot(problem, strategy, key, sampling.walk_length)
    return walk if is_on_cpu else best_stretch(problem, walk, sampling.longest)


def cycle_of(
    run: Run, task: Task, found: Walk | FoundCycle, longest: int, should_stop: Callable[[], bool]
) -> Cycle | None:
    """The cycle in what `sample` gave, by the whole problem's numbers; None if there is none."""
    nodes = np.array(task.nodes[:: run.memory])
    if isinstance(found, Walk):
        walk: tuple = (found.states, nodes[found.nodes], found.waits)
        best = _finder(run).best_cycle(*walk, max_length=longest, should_stop=should_stop)
        return best[0] if best else None
    if np.isnan(found.value):
        return None
    cycle = found.to_cycle()
    return Cycle(nodes[list(cycle.stops)].tolist(), cycle.waits)


@lru_cache(maxsize=128)  # For the runs that are under way.
def _finder(run: Run) -> CycleFinder:
    return CycleFinder(run.problem)
