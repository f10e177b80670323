"""The cycle search: workers that anneal one episode after another and pool their best cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.runtime.curves import curves_of
from ihrrp_jax.search.cycles.anneal import AnnealingParameters, anneal
from ihrrp_jax.search.cycles.annealer import Annealer, new_annealer
from ihrrp_jax.search.cycles.construct import build
from ihrrp_jax.search.cycles.episodes import Elite, Episode, EpisodeChooser, with_elite
from ihrrp_jax.search.cycles.network import network_of
from ihrrp_jax.search.cycles.outline import outlines_of
from ihrrp_jax.search.cycles.tidy import without_idle_stops
from ihrrp_jax.search.parallel import num_workers, run_parallel
from ihrrp_jax.search.rng import Rng, new_rng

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
    search = _CycleSearch(problem, num_workers(budget), seed, starts, construct)
    reason = run_parallel(search, budget)
    found = without_idle_stops(problem, search.best())
    # The search's running sums are rounded, so the promise is kept by exact scores.
    return max([found, *starts], key=lambda cycle: score(problem, cycle).value), reason


@dataclass
class _Worker:
    chooser: EpisodeChooser
    rng: Rng
    pool: list[Elite] = field(default_factory=list)  # The shared one, and what it has found since.
    running: tuple[Episode, Annealer] | None = None


def _best_of(annealer: Annealer, scale: float) -> Elite:
    state = annealer.state
    solution = annealer.best_solution[: state["best_length"]].copy()
    return Elite(solution, float(state["best_value"]), int(state["best_period"]), scale)


class _CycleSearch:
    round_iterations = 400_000

    def __init__(
        self, problem: Problem, size: int, seed: int, starts: Sequence[Cycle], construct: bool
    ) -> None:
        self.problem, self.size, self.curves = problem, size, curves_of(problem)
        self.network, regions = network_of(problem, self.curves)
        self.slopes = float(np.sum(problem.payoffs.slopes))
        is_compulsory = np.asarray(problem.payoffs.slopes) < 0
        outlines = outlines_of(self.network, self.curves, regions, self.slopes)
        self.workers = []
        for index in range(size):
            generator = np.random.default_rng([seed, index])
            chooser = EpisodeChooser(
                self.network, outlines if construct else [], is_compulsory, generator
            )
            self.workers.append(_Worker(chooser, new_rng(seed, index)))
        solutions = [np.array([start.stops, start.waits], dtype=np.int64).T for start in starts]
        if construct:
            generator = np.random.default_rng(seed)
            solutions.append(build(outlines[0], self.network, is_compulsory, generator))
        self.pool: list[Elite] = []
        for solution in solutions:
            annealer = new_annealer(solution, new_rng(seed), is_compulsory)
            anneal(annealer, self.network, self.curves, AnnealingParameters(_FIRST_CLIMB))
            self.pool = with_elite(self.pool, _best_of(annealer, outlines[0].temperature))

    def advance(self, index: int, iterations: int, fraction: float) -> None:
        worker = self.workers[index]
        while iterations > 0:
            if worker.running is None:
                episode = worker.chooser.next_episode(worker.pool, fraction)
                worker.running = (
                    episode,
                    new_annealer(episode.solution, worker.rng, episode.is_held),
                )
            episode, annealer = worker.running
            count = min(iterations, episode.iterations // _STAGES + 1)
            anneal(annealer, self.network, self.curves, episode.parameters(count, fraction))
            iterations -= count
            episode.done += count
            worker.chooser.spent += count
            if episode.done >= episode.iterations:
                elite = _best_of(annealer, episode.scale)
                worker.pool, worker.running = with_elite(worker.pool, elite), None

    def synchronize(self, fraction: float) -> float:
        for worker in self.workers:
            elites = [elite for elite in worker.pool if not any(elite is old for old in self.pool)]
            if worker.running and worker.running[1].state["best_value"] > self.pool[0].value:
                episode, annealer = worker.running
                elites.append(_best_of(annealer, episode.scale))
            for elite in elites:
                self.pool = with_elite(self.pool, elite)
        for worker in self.workers:
            worker.pool = self.pool
        return self.pool[0].value + self.slopes

    def scored_value(self) -> float:
        return score(self.problem, self.best()).value

    def best(self) -> Cycle:
        return Cycle(*self.pool[0].solution.T.tolist())
