"""The cycle search: members that anneal one episode after another and pool their best cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.search.budget import Budget
from ihrrp_jax.search.curves import Curves, curves_of
from ihrrp_jax.search.cycle.anneal import Chain, Route, Stage, anneal, new_chain
from ihrrp_jax.search.cycle.construct import build, outlines_of
from ihrrp_jax.search.cycle.episodes import Episode, Find, Planner, with_find
from ihrrp_jax.search.cycle.network import network_of
from ihrrp_jax.search.kernel import new_rng
from ihrrp_jax.search.team import run_team, team_size

_STAGES = 30  # An episode cools in at least this many steps.


def search_cycle(
    problem: Problem,
    budget: Budget,
    *,
    seed: int,
    starts: Sequence[Cycle] = (),
    construct: bool = True,
) -> tuple[Cycle, StopReason]:
    """The best cycle found, no worse than any of `starts`, and why the search stopped.

    Without `construct`, every episode descends from one of the starts.
    """
    team = _CycleTeam(problem, team_size(budget), seed, starts, construct)
    reason = run_team(team, budget)
    found = _cycle_of(team.pool[0].route)
    # The search's running sums are rounded, so the promise is kept by exact scores.
    return max([found, *starts], key=lambda cycle: score(problem, cycle).value), reason


def _cycle_of(route: Route) -> Cycle:
    return Cycle(route[:, 0].tolist(), route[:, 1].tolist())


def _is_concave(curves: Curves) -> bool:
    is_steeper = np.diff(curves.rise) > 0
    is_steeper[curves.first[1:-1] - 1] = False
    return not is_steeper.any()


@dataclass
class _Member:
    planner: Planner
    rng: np.ndarray
    pool: list[Find] = field(default_factory=list)  # The team's, and its own finds since.
    running: tuple[Episode, Chain] | None = None


class _CycleTeam:
    round_iterations = 400_000

    def __init__(
        self, problem: Problem, size: int, seed: int, starts: Sequence[Cycle], construct: bool
    ) -> None:
        self.size = size
        is_compulsory = np.asarray(problem.payoffs.slopes) < 0
        self.network, regions = network_of(problem)
        self.curves = curves_of(problem)
        self.slopes = float(np.sum(problem.payoffs.slopes))
        self.has_waits, self.is_concave = bool(problem.can_wait.any()), _is_concave(self.curves)
        outlines = outlines_of(self.network, self.curves, regions)
        self.members = []
        for member in range(size):
            generator = np.random.default_rng([seed, member])
            planner = Planner(self.network, outlines if construct else [], is_compulsory, generator)
            self.members.append(_Member(planner, new_rng(seed, member)))
        routes = [np.array([start.stops, start.waits], dtype=np.int64).T for start in starts]
        if construct:
            routes.append(
                build(outlines[0], self.network, is_compulsory, np.random.default_rng(seed))
            )
        self.pool: list[Find] = []
        for route in routes:
            chain = new_chain(route, new_rng(seed), outlines[0].temperature, is_compulsory)
            anneal(chain, self.network, self.curves, Stage(0, 0.0, self.has_waits, self.is_concave))
            self.pool = with_find(self.pool, self._best_of(chain, outlines[0].temperature))

    def _best_of(self, chain: Chain, temperature: float) -> Find:
        route = chain.best_route[: chain.state["best_length"]].copy()
        return Find(
            route, float(chain.state["best_value"]), int(chain.state["best_period"]), temperature
        )

    def advance(self, member: int, iterations: int, fraction: float) -> None:
        searcher = self.members[member]
        while iterations > 0:
            if searcher.running is None:
                episode = searcher.planner.next_episode(searcher.pool, fraction)
                chain = new_chain(episode.route, searcher.rng, episode.temperature, episode.is_held)
                searcher.running = episode, chain
            episode, chain = searcher.running
            count = min(iterations, episode.iterations // _STAGES + 1)
            stage = Stage(count, episode.heat(fraction), self.has_waits, self.is_concave)
            anneal(chain, self.network, self.curves, stage)
            iterations -= count
            episode.done += count
            searcher.planner.spent += count
            if episode.done >= episode.iterations:
                find = self._best_of(chain, float(chain.state["temperature"]))
                searcher.pool, searcher.running = with_find(searcher.pool, find), None

    def regroup(self, fraction: float) -> float:
        for searcher in self.members:
            finds = [find for find in searcher.pool if not any(find is old for old in self.pool)]
            if searcher.running and searcher.running[1].state["best_value"] > self.pool[0].value:
                chain = searcher.running[1]
                finds.append(self._best_of(chain, float(chain.state["temperature"])))
            for find in finds:
                self.pool = with_find(self.pool, find)
        for searcher in self.members:
            searcher.pool = self.pool
        return self.pool[0].value + self.slopes
