"""The cycle search: members that anneal one episode after another and pool their best cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.runtime.curves import curves_of
from ihrrp_jax.search.cycles.anneal import Stage, anneal
from ihrrp_jax.search.cycles.chain import Chain, new_chain
from ihrrp_jax.search.cycles.construct import build
from ihrrp_jax.search.cycles.episodes import Episode, Find, Planner, with_find
from ihrrp_jax.search.cycles.network import network_of
from ihrrp_jax.search.cycles.outline import outlines_of
from ihrrp_jax.search.cycles.tidy import without_idle_stops
from ihrrp_jax.search.rng import Rng, new_rng
from ihrrp_jax.search.team import run_team, team_size

_STAGES = 30  # An episode cools in at least this many steps.
_FIRST_CLIMB = 50_000  # Moves made however little time there is.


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
    found = without_idle_stops(problem, Cycle(*team.pool[0].route.T.tolist()))
    # The search's running sums are rounded, so the promise is kept by exact scores.
    return max([found, *starts], key=lambda cycle: score(problem, cycle).value), reason


@dataclass
class _Member:
    planner: Planner
    rng: Rng
    pool: list[Find] = field(default_factory=list)  # The team's, and its own finds since.
    running: tuple[Episode, Chain] | None = None


def _best_of(chain: Chain, scale: float) -> Find:
    state = chain.state
    route = chain.best_route[: state["best_length"]].copy()
    return Find(route, float(state["best_value"]), int(state["best_period"]), scale)


class _CycleTeam:
    round_iterations = 400_000

    def __init__(
        self, problem: Problem, size: int, seed: int, starts: Sequence[Cycle], construct: bool
    ) -> None:
        self.size, self.curves = size, curves_of(problem)
        self.network, regions = network_of(problem, self.curves)
        self.slopes = float(np.sum(problem.payoffs.slopes))
        is_compulsory = np.asarray(problem.payoffs.slopes) < 0
        outlines = outlines_of(self.network, self.curves, regions, self.slopes)
        self.members = []
        for member in range(size):
            generator = np.random.default_rng([seed, member])
            planner = Planner(self.network, outlines if construct else [], is_compulsory, generator)
            self.members.append(_Member(planner, new_rng(seed, member)))
        routes = [np.array([start.stops, start.waits], dtype=np.int64).T for start in starts]
        if construct:
            generator = np.random.default_rng(seed)
            routes.append(build(outlines[0], self.network, is_compulsory, generator))
        self.pool: list[Find] = []
        for route in routes:
            chain = new_chain(route, new_rng(seed), is_compulsory)
            anneal(chain, self.network, self.curves, Stage(_FIRST_CLIMB))
            self.pool = with_find(self.pool, _best_of(chain, outlines[0].temperature))

    def advance(self, member: int, iterations: int, fraction: float) -> None:
        searcher = self.members[member]
        while iterations > 0:
            if searcher.running is None:
                episode = searcher.planner.next_episode(searcher.pool, fraction)
                searcher.running = episode, new_chain(episode.route, searcher.rng, episode.is_held)
            episode, chain = searcher.running
            count = min(iterations, episode.iterations // _STAGES + 1)
            anneal(chain, self.network, self.curves, episode.stage(count, fraction))
            iterations -= count
            episode.done += count
            searcher.planner.spent += count
            if episode.done >= episode.iterations:
                find = _best_of(chain, episode.scale)
                searcher.pool, searcher.running = with_find(searcher.pool, find), None

    def regroup(self, fraction: float) -> float:
        for searcher in self.members:
            finds = [find for find in searcher.pool if not any(find is old for old in self.pool)]
            if searcher.running and searcher.running[1].state["best_value"] > self.pool[0].value:
                episode, chain = searcher.running
                finds.append(_best_of(chain, episode.scale))
            for find in finds:
                self.pool = with_find(self.pool, find)
        for searcher in self.members:
            searcher.pool = self.pool
        return self.pool[0].value + self.slopes
