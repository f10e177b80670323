"""The cycle search: workers that anneal one episode after another and pool their best cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.runtime.curves import curves_of
from ihrrp_jax.search.cycles import tour
from ihrrp_jax.search.cycles.anneal import AnnealingParameters, anneal
from ihrrp_jax.search.cycles.annealer import Annealer, Solution, new_annealer
from ihrrp_jax.search.cycles.chooser import EpisodeChooser
from ihrrp_jax.search.cycles.cliffs import cliffs, with_ramps
from ihrrp_jax.search.cycles.construct import build, greedy_tour, single_lap
from ihrrp_jax.search.cycles.episodes import Elite, Episode, with_elite
from ihrrp_jax.search.cycles.network import Network, network_of
from ihrrp_jax.search.cycles.outline import Outline, outlines_of
from ihrrp_jax.search.cycles.tidy import without_idle_stops
from ihrrp_jax.search.parallel import num_workers, run_parallel
from ihrrp_jax.search.rng import Rng, new_rng

_STAGES = 30  # An episode cools in at least this many steps.
_FIRST_CLIMB = 50_000  # Moves made however little time there is.
_MANY_NODES = 90  # With more, cycles are built along a short tour.
_FIRST_KICKS = 100  # For that tour.
_TOUR_SHARES = (0.5, 0.1)  # Of all moves, where no node wants two visits; the second with waits.
_MOVES_PER_KICK = 150  # The same work, to which a move is added for every third node.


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
    lap: tour.Tour | None = None
    spent_on_lap: int = 0


def _best_of(annealer: Annealer, scale: float, *, had_ramps: bool = False) -> Elite:
    state = annealer.state
    solution = annealer.best_solution[: state["best_length"]].copy()
    return Elite(solution, float(state["best_value"]), int(state["best_period"]), scale, had_ramps)


def _graph(network: Network, outline: Outline, nodes: np.ndarray) -> tour.TourCosts:
    """Time costs what the outline earns in it, since a longer lap spreads its pay more thinly."""
    return tour.graph_of(network, nodes, max(outline.promise, 0.0))


def _along_a_tour(outlines: list[Outline], network: Network, seed: int) -> list[Outline]:
    """The outlines, with the nodes of the first one's region in the order of a short tour."""
    nodes = outlines[0].nodes
    graph = _graph(network, outlines[0], nodes)
    lap = tour.new_tour(greedy_tour(graph.weight, np.random.default_rng(seed)), new_rng(seed))
    tour.shorten(graph, lap, _FIRST_KICKS)
    return [
        replace(each, nodes=nodes[lap.best], visits=each.visits[lap.best], is_in_order=True)
        if each.nodes is nodes
        else each
        for each in outlines
    ]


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
        if construct and len(outlines[0].nodes) > _MANY_NODES:
            outlines = _along_a_tour(outlines, self.network, seed)
        self.outline, self.is_compulsory = outlines[0], is_compulsory
        self.ramps = cache(partial(with_ramps, self.curves))
        self.workers, has_cliffs = [], len(cliffs(self.curves)) > 0
        for index in range(size):
            generator = np.random.default_rng([seed, index])
            # Short episodes do better where outlines misjudge the period, so some keep to them.
            own, may_go_long = outlines * construct, index % 2 == 0 and not has_cliffs
            chooser = EpisodeChooser(
                self.network, own, is_compulsory, generator, has_cliffs, may_go_long
            )
            self.workers.append(_Worker(chooser, new_rng(seed, index)))
        solutions = [np.array([start.stops, start.waits], dtype=np.int64).T for start in starts]
        if construct:
            generator = np.random.default_rng(seed)
            solutions.append(build(outlines[0], self.network, is_compulsory, generator))
        self.pool: list[Elite] = []
        for solution in solutions:
            self.pool = with_elite(self.pool, self._climbed(solution, new_rng(seed), _FIRST_CLIMB))
        if construct:
            self._begin_laps(outlines[0])

    def _climbed(self, solution: Solution, rng: Rng, iterations: int) -> Elite:
        annealer = new_annealer(solution, rng, self.is_compulsory)
        anneal(annealer, self.network, self.curves, AnnealingParameters(iterations))
        return _best_of(annealer, self.outline.temperature)

    def _begin_laps(self, outline: Outline) -> None:
        """If no node wants a second visit, the workers also search for the shortest single lap."""
        nodes = outline.nodes[(outline.visits > 0) | self.is_compulsory[outline.nodes]]
        if outline.visits.max() > 1 or len(nodes) < tour.FEWEST_NODES:
            return
        self.graph = _graph(self.network, outline, nodes)
        for worker in self.workers:
            order = greedy_tour(self.graph.weight, worker.chooser.rng)
            worker.lap = tour.new_tour(order, worker.rng)

    def advance(self, index: int, iterations: int, fraction: float) -> None:
        worker = self.workers[index]
        share = _TOUR_SHARES[self.network.has_waits]
        if worker.lap and worker.spent_on_lap * (1 - share) <= worker.chooser.spent * share:
            self._shorten(worker, worker.lap, iterations)
            return
        while iterations > 0:
            if worker.running is None:
                episode = worker.chooser.next_episode(worker.pool, fraction)
                annealer = new_annealer(episode.solution, worker.rng, episode.is_held)
                worker.running = episode, annealer
            episode, annealer = worker.running
            count = min(iterations, episode.iterations // _STAGES + 1)
            parameters, width = episode.stage(count, fraction)
            curves = self.ramps(round(width, 2)) if width else self.curves
            anneal(annealer, self.network, curves, parameters)
            iterations -= count
            episode.done += count
            worker.chooser.spent += count
            if width:  # What ramps pay is not real.
                annealer.state["best_value"] = -np.inf
            elif episode.done >= episode.iterations:
                elite = _best_of(annealer, episode.scale, had_ramps=episode.had_ramps)
                worker.chooser.note(episode, elite)
                worker.pool, worker.running = with_elite(worker.pool, elite), None

    def _shorten(self, worker: _Worker, lap: tour.Tour, iterations: int) -> None:
        before, per_kick = lap.state["best"], _MOVES_PER_KICK + len(lap.order) // 3
        kicks = iterations // per_kick + 1
        tour.shorten(self.graph, lap, kicks)
        worker.spent_on_lap += kicks * per_kick
        if lap.state["best"] < before:
            solution = single_lap(self.graph.nodes[lap.best], self.outline.period, self.network)
            worker.pool = with_elite(worker.pool, self._climbed(solution, worker.rng, 0))

    def synchronize(self, fraction: float) -> float:
        for worker in self.workers:
            elites = [elite for elite in worker.pool if not any(elite is old for old in self.pool)]
            if worker.running and worker.running[1].state["best_value"] > self.pool[0].value:
                episode, annealer = worker.running
                elites.append(_best_of(annealer, episode.scale, had_ramps=episode.had_ramps))
            for elite in elites:
                self.pool = with_elite(self.pool, elite)
        for worker in self.workers:
            worker.pool = self.pool
        return self.pool[0].value + self.slopes

    def scored_value(self) -> float:
        return score(self.problem, self.best()).value

    def best(self) -> Cycle:
        return Cycle(*self.pool[0].solution.T.tolist())
