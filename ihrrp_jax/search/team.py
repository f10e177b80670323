"""Runs a team of searches on all cores, in short rounds, until the budget is spent."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol

from ihrrp_jax.model.result import StopReason
from ihrrp_jax.runtime.budget import Budget, available_cores

_REPEATABLE_TEAM = 2  # With counted iterations the team cannot depend on the machine.
_ROUND_SECONDS = 0.1
_SLICE_SECONDS = 0.005  # The longest that one member keeps the others waiting after a round.
_FEWEST_ROUNDS = 100  # So that even a short counted run goes through every stage.


class Team(Protocol):
    """Searches that run apart during a round, and may share what they found between rounds."""

    size: int
    round_iterations: int  # About a tenth of a second's work. It must not depend on a clock.

    def advance(self, member: int, iterations: int, fraction: float) -> None:
        """Run one member, in any thread. `fraction` of the budget is spent."""

    def regroup(self, fraction: float) -> float:
        """Share findings while no member runs, and return the best value so far."""


def team_size(budget: Budget) -> int:
    """How many searches to run side by side."""
    return available_cores() if budget.iterations is None else _REPEATABLE_TEAM


def run_team(team: Team, budget: Budget) -> StopReason:
    """Run the team. With counted iterations each member runs that many, and no clock steers it."""
    began, done, fraction = budget.elapsed, 0, 0.0
    slices = [1] * team.size

    def timed_fraction() -> float:
        return min((budget.elapsed - began) / max(budget.time_limit - began, 1e-9), 1.0)

    def run_until(deadline: float, member: int) -> None:
        while (now := budget.elapsed) < deadline and not budget.is_interrupted:
            team.advance(member, slices[member], timed_fraction())
            speedup = _SLICE_SECONDS / max(budget.elapsed - now, _SLICE_SECONDS / 2)
            slices[member] = math.ceil(slices[member] * speedup)

    with ThreadPoolExecutor(min(team.size, available_cores())) as pool:
        while True:
            value = team.regroup(fraction)
            budget.report(fraction, value)
            if reason := budget.stop_reason(value):
                return reason
            if budget.iterations is None:
                deadline = min(budget.elapsed + _ROUND_SECONDS, budget.time_limit)
                list(pool.map(partial(run_until, deadline), range(team.size)))
                fraction = timed_fraction()
            elif done < budget.iterations:
                even_share = math.ceil(budget.iterations / _FEWEST_ROUNDS)
                count = min(team.round_iterations, even_share, budget.iterations - done)
                advance = partial(team.advance, iterations=count, fraction=fraction)
                list(pool.map(advance, range(team.size)))
                done += count
                fraction = done / budget.iterations
            else:
                return StopReason.ITERATIONS
