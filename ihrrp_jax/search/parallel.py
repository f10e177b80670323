"""Runs the workers of a search on all cores, in short rounds, until the budget is spent."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol

from ihrrp_jax.model.result import StopReason
from ihrrp_jax.runtime.budget import Budget, available_cores

_REPEATABLE_WORKERS = 2  # With counted iterations the machine must not matter.
_ROUND_SECONDS = 0.1
_SLICE_SECONDS = 0.005  # The longest that one worker keeps the others waiting after a round.
_FEWEST_ROUNDS = 100  # So that even a short counted run goes through every stage.


class ParallelSearch(Protocol):
    """Workers that run apart during a round, and may share what they found between rounds."""

    size: int
    round_iterations: int  # About a tenth of a second's work. It must not depend on a clock.

    def advance(self, index: int, iterations: int, fraction: float) -> None:
        """Run one worker, in any thread. `fraction` of the budget is spent."""

    def synchronize(self, fraction: float) -> float:
        """Share findings while no worker runs, and return the best value so far."""

    def scored_value(self) -> float:
        """The best value so far by `score`, free of the rounding in the search's running sums."""


def num_workers(budget: Budget) -> int:
    """How many workers to run side by side."""
    return available_cores() if budget.iterations is None else _REPEATABLE_WORKERS


def run_parallel(search: ParallelSearch, budget: Budget) -> StopReason:
    """Run the workers. With counted iterations each runs that many, and no clock steers it."""
    began, done, fraction = budget.elapsed, 0, 0.0
    slices = [1] * search.size

    def timed_fraction() -> float:
        return min((budget.elapsed - began) / max(budget.time_limit - began, 1e-9), 1.0)

    def run_until(deadline: float, worker: int) -> None:
        while (now := budget.elapsed) < deadline and not budget.is_interrupted:
            search.advance(worker, slices[worker], timed_fraction())
            speedup = _SLICE_SECONDS / max(budget.elapsed - now, _SLICE_SECONDS / 2)
            slices[worker] = math.ceil(slices[worker] * speedup)

    with ThreadPoolExecutor(min(search.size, available_cores())) as pool:
        while True:
            value = search.synchronize(fraction)
            if budget.verdict(value):  # With steep slopes, rounding alone can reach the bound.
                value = search.scored_value()
            budget.report(fraction, value)
            if reason := budget.stop_reason(value):
                return reason
            if budget.iterations is None:
                deadline = min(budget.elapsed + _ROUND_SECONDS, budget.time_limit)
                list(pool.map(partial(run_until, deadline), range(search.size)))
                fraction = timed_fraction()
            elif done < budget.iterations:
                even_share = math.ceil(budget.iterations / _FEWEST_ROUNDS)
                count = min(search.round_iterations, even_share, budget.iterations - done)
                advance = partial(search.advance, iterations=count, fraction=fraction)
                list(pool.map(advance, range(search.size)))
                done += count
                fraction = done / budget.iterations
            else:
                return StopReason.ITERATIONS
