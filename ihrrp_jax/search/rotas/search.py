"""The search for a rota: workers that anneal it in phases, on several lengths of cycle."""

import math
from itertools import cycle

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.parallel import num_workers, run_parallel
from ihrrp_jax.search.rng import Rng, new_rng
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.lengths import Lengths
from ihrrp_jax.search.rotas.phases import (
    COLD_START,
    FINAL_PHASE_BEGINS,
    HASTY_DOUBLING_PENALTY,
    REHEATED,
    Phase,
    begun_at,
    plan_trials,
)
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.snapshot import Snapshot

_FIRST_PLAN_SECONDS = 0.5  # The first plan gets this long even when the time is up.
_FIRST_PLAN_BATCH = 32  # Sites between two looks at the clock.
# A greedy plan that pays in full for each new route fills the first ones with sites from all over.
_OPENING_SHARES = (0.1, 0.3, 1.0, 0.03)
_TRIAL_EFFORT = 5  # With this many iterations per site, there is time to try them all.
_SITES_PER_ITERATION = 6  # Serving this many sites is about as much work as an iteration.
_ROUND_SECONDS = 0.05
_FEWEST_ROUNDS = 500  # A counted run cools only between rounds.
_ALL_WORKERS_STOPS = 8_000_000  # Room in the routes of all workers together: about a gigabyte.
_ROUNDING = 1e-13
_OVERLOAD = 0.05  # A greedy plan that leaves out this share of the sites is more than untidy.
_APPOINTMENTS_OVERLOAD = 0.2  # Narrow hours leave more holes in a greedy plan.


def search_rota(
    problem: Problem,
    budget: Budget,
    *,
    seed: int,
    start: Rota | None = None,
    least_saving: float = 0.0,
) -> tuple[Rota, StopReason]:
    """The best rota found within the budget, never worse than `start`, and why the search ended.

    A longer cycle is taken only if it saves `least_saving` of the costs.

    >>> from ihrrp_jax.model.node import Node, Shifts
    >>> from ihrrp_jax.model.payoff import Payoff
    >>> nodes = [Node("depot"), Node("well", Payoff.pro_rata(every=14, pay=50, late_fee=9))]
    >>> mondays = Shifts(length=60, crews=[1, 0, 0, 0, 0, 0, 0])
    >>> moves = [[1, 10], [10, 1]]
    >>> problem = Problem(nodes, moves, move_cost=moves, depot="depot", shifts=mondays)
    >>> rota, _ = search_rota(problem, Budget(iterations=100), seed=0)
    >>> len(rota), sum(map(len, rota.days))
    (14, 1)
    """
    data = ProblemData.of(problem)
    pattern_days = len(data.crews)
    start = Rota([[]] * pattern_days) if start is None else start.shortest(pattern_days)
    if not len(data.sites):
        # Only a route without sites could earn more, and the search makes none.
        others = np.flatnonzero(~data.rules.is_site)
        may_pay = (problem.move_cost[np.ix_(others, others)] < 0).any()
        return Rota([[]] * pattern_days), StopReason.ITERATIONS if may_pay else StopReason.OPTIMAL
    has_visits = any(map(any, start.days))
    scored = score(problem, start) if any(start.days) else None
    start_value = scored.value if scored else data.empty_value
    given = Snapshot.of(data, start, scored) if scored and has_visits else None
    search = _RotaSearch(data, budget, seed, given, start_value, least_saving)
    reason = run_parallel(search, budget)
    best = search.best()
    rota = best.to_rota(data).shortest(pattern_days)
    if best.value > start_value + _tolerance(data, start_value):
        return rota, reason
    is_as_good = len(rota) < len(start) and score(problem, rota).value >= start_value
    return rota if is_as_good else start, reason


def _tolerance(data: ProblemData, value: float) -> float:
    return _ROUNDING * (abs(value) + abs(data.empty_value))


def _first_plan(
    data: ProblemData, patterns: int, budget: Budget, seed: int, opening_share: float, grace: float
) -> Snapshot:
    """A greedy rota. It takes at most `grace` seconds more than the budget has."""
    annealer = Annealer(data, patterns, new_rng(seed))
    # Loading the kernel is not to use up the grace.
    annealer.construct(data.sites[:0], opening_share)
    deadline = budget.elapsed + grace
    for first in range(0, len(data.sites), _FIRST_PLAN_BATCH):
        if not budget.remaining and budget.elapsed >= deadline:
            break
        annealer.construct(data.sites[first : first + _FIRST_PLAN_BATCH], opening_share)
    return annealer.finish()


def _roomy_length(data: ProblemData, plan: Snapshot, tolerated_share: float) -> int:
    """Twice a plan's length if it leaves sites out: in a longer cycle they can be late instead."""
    left_out = np.setdiff1d(data.compulsory, plan.visits[:, 1])
    is_overloaded = len(left_out) > tolerated_share * len(data.compulsory)
    has_room = 2 * plan.patterns <= data.most_patterns
    return 2 * plan.patterns if is_overloaded and has_room else plan.patterns


class _Worker:
    """Works through its phases, with one annealer for each."""

    def __init__(
        self, data: ProblemData, phases: list[Phase], rng: Rng, opening_share: float
    ) -> None:
        self.data, self.phases, self.rng, self.opening_share = data, phases, rng, opening_share
        self.annealer: Annealer | None = None
        self.source: Snapshot | None = None  # What the next phase goes on from.
        self.finished: list[Snapshot] = []
        self._unserved = data.sites
        self._cooling = 0.0

    def end_phase(self) -> None:
        if self.annealer:
            current = self.annealer.current()
            self.finished.append(self.annealer.finish())
            self.source = current if self.phases[0].stays_infeasible else self.finished[-1]
            self.annealer = None

    def advance(self, seconds: float, fraction: float) -> None:
        """Do about `seconds` of work, as counted without a clock."""
        while fraction >= self.phases[0].ends and len(self.phases) > 1:
            self.end_phase()
            self.phases = self.phases[1:]
            self.source = None if self.phases[0].is_fresh else self.source
        phase = self.phases[0]
        if not self.annealer:
            self.annealer = Annealer(self.data, phase.patterns, self.rng)
            self._unserved, self._cooling = self.data.sites, 0.0
            if self.source:
                self.annealer.load(self.source)
                self._cooling = REHEATED
            elif phase.is_cold:
                self._unserved = np.random.default_rng(self.rng).permutation(self.data.sites)
                self._cooling = COLD_START
        iterations = max(round(seconds / self.annealer.iteration_seconds), 1)
        if len(self._unserved):
            batch, self._unserved = np.split(self._unserved, [iterations * _SITES_PER_ITERATION])
            self.annealer.construct(batch, self.opening_share)
            iterations -= len(batch) // _SITES_PER_ITERATION
        cooling = self._cooling + (1 - self._cooling) * phase.progress(fraction)
        self.annealer.advance(iterations, cooling=cooling, strictness=phase.strictness(fraction))


class _RotaSearch:
    """The workers, and the best rota of each length that they have finished."""

    def __init__(
        self,
        data: ProblemData,
        budget: Budget,
        seed: int,
        given: Snapshot | None,
        floor: float,
        least_saving: float,
    ) -> None:
        lengths = Lengths.of(data)
        safest = lengths.ranked(HASTY_DOUBLING_PENALTY)[0]
        self._data, self._floor, self._is_final = data, floor, False
        self._least_saving = least_saving
        # An iteration on a longer cycle counts as several, so that all of them take about as long.
        self._iteration_seconds = data.iteration_seconds(safest)
        self.round_iterations = math.ceil(_ROUND_SECONDS / self._iteration_seconds)
        seconds = budget.remaining
        if budget.iterations is not None:
            seconds = budget.iterations * self._iteration_seconds
            even_share = math.ceil(budget.iterations / _FEWEST_ROUNDS)
            self.round_iterations = min(self.round_iterations, even_share)
        share, *other_shares = _OPENING_SHARES
        first = _first_plan(data, safest, budget, seed, share, _FIRST_PLAN_SECONDS)
        if seconds > _TRIAL_EFFORT * len(data.sites) * self._iteration_seconds:
            for other_share in other_shares:
                other = _first_plan(data, safest, budget, seed, other_share, 0.0)
                if other.value > first.value:
                    first, share = other, other_share
        self._found = {safest: first}
        longest = data.most_patterns
        room = longest * int(data.crews.sum()) * data.width(longest)
        self.size = min(num_workers(budget), max(_ALL_WORKERS_STOPS // room, 2))
        trials = plan_trials(data, lengths, seconds, self.size)
        self._workers = [
            _Worker(data, phases, new_rng(seed, m + 1), share) for m, phases in enumerate(trials)
        ]
        overload = _APPOINTMENTS_OVERLOAD if data.has_appointments(safest) else _OVERLOAD
        if (roomy := _roomy_length(data, first, overload)) > first.patterns:
            self._workers[0].phases = begun_at(roomy, trials[0])
        if given:
            self._record(given)
            self._workers[-1].source = given
            self._workers[-1].phases = begun_at(given.patterns, trials[-1])

    def advance(self, index: int, iterations: int, fraction: float) -> None:
        self._workers[index].advance(iterations * self._iteration_seconds, fraction)

    def synchronize(self, fraction: float) -> float:
        if FINAL_PHASE_BEGINS <= fraction < 1 and not self._is_final:
            self._is_final, winner = True, self.best()
            lengths = (_roomy_length(self._data, winner, 0.0), winner.patterns)
            for worker, patterns in zip(self._workers, cycle(lengths)):
                worker.phases, worker.source = [Phase(patterns, fraction, 1.0, False)], winner
        self._collect()
        running = [worker.annealer.value for worker in self._workers if worker.annealer]
        return max(self._floor, *running, *(found.value for found in self._found.values()))

    def scored_value(self) -> float:
        running = [worker.annealer.best() for worker in self._workers if worker.annealer]
        best = max([*running, *self._found.values()], key=lambda snapshot: snapshot.value)
        return max(self._floor, score(self._data.rules.problem, best.to_rota(self._data)).value)

    def best(self) -> Snapshot:
        """End all phases, and return the best rota, a longer one only if it saves enough."""
        for worker in self._workers:
            worker.end_phase()
        self._collect()
        best, *longer = (self._found[patterns] for patterns in sorted(self._found))
        for found in longer:
            least = max(_tolerance(self._data, found.value), self._least_saving * best.cost)
            best = found if found.value > best.value + least else best
        return best

    def _collect(self) -> None:
        for worker in self._workers:
            while worker.finished:
                self._record(worker.finished.pop())

    def _record(self, snapshot: Snapshot) -> None:
        rival = self._found.setdefault(snapshot.patterns, snapshot)
        gain, tolerance = snapshot.value - rival.value, _tolerance(self._data, snapshot.value)
        if gain > tolerance or (gain >= -tolerance and snapshot.waiting < rival.waiting):
            self._found[snapshot.patterns] = snapshot
