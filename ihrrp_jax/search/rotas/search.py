"""The search for a rota: a team of annealing runs that follows the programme."""

import math
from itertools import cycle

import numpy as np

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.rng import Rng, new_rng
from ihrrp_jax.search.rotas import programme
from ihrrp_jax.search.rotas.lengths import Lengths
from ihrrp_jax.search.rotas.programme import Leg
from ihrrp_jax.search.rotas.run import Run, Snapshot
from ihrrp_jax.search.rotas.setting import Setting
from ihrrp_jax.search.team import run_team, team_size

_FIRST_PLAN_SECONDS = 0.5  # The first plan gets this long even when the time is up.
_FIRST_PLAN_BATCH = 32  # Sites between two looks at the clock.
# A greedy plan that pays in full for each new route fills the first ones with sites from all over.
_OPENING_SHARES = (0.1, 0.3, 1.0, 0.03)
_TRIAL_EFFORT = 5  # With this many iterations per site, there is time to try them all.
_SITES_PER_ITERATION = 6  # Serving this many sites is about as much work as an iteration.
_ROUND_SECONDS = 0.05
_FEWEST_ROUNDS = 500  # A counted run cools only between rounds.
_TEAM_STOPS = 8_000_000  # Room in the routes of all members together: about a gigabyte.
_ROUNDING = 1e-13
_OVERLOAD = 0.05  # A greedy plan that leaves out this share of the sites is more than untidy.


def search_rota(
    problem: Problem, budget: Budget, *, seed: int, start: Rota | None = None
) -> tuple[Rota, StopReason]:
    """The best rota found within the budget, never worse than `start`, and why the search ended.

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
    setting = Setting.of(problem)
    pattern_days = len(setting.crews)
    start = Rota([[]] * pattern_days) if start is None else start.shortest(pattern_days)
    if not len(setting.sites):
        return Rota([[]] * pattern_days), StopReason.OPTIMAL
    has_visits = any(map(any, start.days))
    start_value = score(problem, start).value if any(start.days) else setting.idle_value
    given = Snapshot.of(setting, start, start_value) if has_visits else None
    team = _Team(setting, budget, seed, given, start_value)
    reason = run_team(team, budget)
    best = team.best()
    rota = best.to_rota(setting).shortest(pattern_days)
    if best.value > start_value + _tolerance(setting, start_value):
        return rota, reason
    is_as_good = len(rota) < len(start) and score(problem, rota).value >= start_value
    return rota if is_as_good else start, reason


def _tolerance(setting: Setting, value: float) -> float:
    return _ROUNDING * (abs(value) + abs(setting.idle_value))


def _first_plan(
    setting: Setting, patterns: int, budget: Budget, seed: int, opening_share: float, grace: float
) -> Snapshot:
    """A greedy rota. It takes at most `grace` seconds more than the budget has."""
    run = Run(setting, patterns, new_rng(seed))
    # Loading the kernel is not to use up the grace.
    run.construct(setting.sites[:0], opening_share)
    deadline = budget.elapsed + grace
    for first in range(0, len(setting.sites), _FIRST_PLAN_BATCH):
        if not budget.remaining and budget.elapsed >= deadline:
            break
        run.construct(setting.sites[first : first + _FIRST_PLAN_BATCH], opening_share)
    return run.finish()


def _roomy_length(setting: Setting, plan: Snapshot, tolerated_share: float) -> int:
    """Twice a plan's length if it leaves sites out: in a longer cycle they can be late instead."""
    left_out = np.setdiff1d(setting.compulsory, plan.visits[:, 1])
    is_overloaded = len(left_out) > tolerated_share * len(setting.compulsory)
    has_room = 2 * plan.patterns <= setting.most_patterns
    return 2 * plan.patterns if is_overloaded and has_room else plan.patterns


class _Member:
    """Works through its legs, one run for each."""

    def __init__(self, setting: Setting, legs: list[Leg], rng: Rng, opening_share: float) -> None:
        self.setting, self.legs, self.rng, self.opening_share = setting, legs, rng, opening_share
        self.run: Run | None = None
        self.source: Snapshot | None = None  # What the next leg goes on from.
        self.finished: list[Snapshot] = []
        self._unserved = setting.sites
        self._coolness = 0.0

    def end_leg(self) -> None:
        if self.run:
            present = self.run.present()
            self.finished.append(self.run.finish())
            self.source = present if self.legs[0].is_lenient else self.finished[-1]
            self.run = None

    def advance(self, seconds: float, fraction: float) -> None:
        """Do about `seconds` of work, as counted without a clock."""
        while fraction >= self.legs[0].ends and len(self.legs) > 1:
            self.end_leg()
            self.legs = self.legs[1:]
            self.source = None if self.legs[0].is_fresh else self.source
        leg = self.legs[0]
        if not self.run:
            self.run, self._unserved = Run(self.setting, leg.patterns, self.rng), self.setting.sites
            self._coolness = programme.REHEATED if self.source else 0.0
            if self.source:
                self.run.load(self.source)
        iterations = max(round(seconds / self.run.iteration_seconds), 1)
        if len(self._unserved):
            batch, self._unserved = np.split(self._unserved, [iterations * _SITES_PER_ITERATION])
            self.run.construct(batch, self.opening_share)
            iterations -= len(batch) // _SITES_PER_ITERATION
        coolness = self._coolness + (1 - self._coolness) * leg.progress(fraction)
        self.run.advance(iterations, coolness=coolness, strictness=leg.strictness(fraction))


class _Team:
    """The members, and the best rota of each length that they have finished."""

    def __init__(
        self, setting: Setting, budget: Budget, seed: int, given: Snapshot | None, floor: float
    ) -> None:
        lengths = Lengths.of(setting)
        safest = lengths.ranked(programme.HASTY_TOLL)[0]
        self._setting, self._floor, self._is_final = setting, floor, False
        # An iteration on a longer cycle counts as several, so that all of them take about as long.
        self._iteration_seconds = setting.iteration_seconds(safest)
        self.round_iterations = math.ceil(_ROUND_SECONDS / self._iteration_seconds)
        seconds = budget.remaining
        if budget.iterations is not None:
            seconds = budget.iterations * self._iteration_seconds
            even_share = math.ceil(budget.iterations / _FEWEST_ROUNDS)
            self.round_iterations = min(self.round_iterations, even_share)
        share, *other_shares = _OPENING_SHARES
        first = _first_plan(setting, safest, budget, seed, share, _FIRST_PLAN_SECONDS)
        if seconds > _TRIAL_EFFORT * len(setting.sites) * self._iteration_seconds:
            for other_share in other_shares:
                other = _first_plan(setting, safest, budget, seed, other_share, 0.0)
                if other.value > first.value:
                    first, share = other, other_share
        self._found = {safest: first}
        longest = setting.most_patterns
        room = longest * int(setting.crews.sum()) * setting.width(longest)
        self.size = min(team_size(budget), max(_TEAM_STOPS // room, 2))
        heats = programme.plan_heats(setting, lengths, seconds, self.size)
        self._members = [
            _Member(setting, legs, new_rng(seed, m + 1), share) for m, legs in enumerate(heats)
        ]
        if (roomy := _roomy_length(setting, first, _OVERLOAD)) > first.patterns:
            self._members[0].legs = programme.begun_at(roomy, heats[0])
        if given:
            self._record(given)
            self._members[-1].source = given
            self._members[-1].legs = programme.begun_at(given.patterns, heats[-1])

    def advance(self, member: int, iterations: int, fraction: float) -> None:
        self._members[member].advance(iterations * self._iteration_seconds, fraction)

    def regroup(self, fraction: float) -> float:
        if programme.HEATS_END <= fraction < 1 and not self._is_final:
            self._is_final, winner = True, self.best()
            lengths = (_roomy_length(self._setting, winner, 0.0), winner.patterns)
            for member, patterns in zip(self._members, cycle(lengths)):
                member.legs, member.source = [Leg(patterns, fraction, 1.0, False)], winner
        self._collect()
        running = [member.run.value for member in self._members if member.run]
        return max(self._floor, *running, *(found.value for found in self._found.values()))

    def best(self) -> Snapshot:
        """End all legs, and return the shortest of the best rotas."""
        for member in self._members:
            member.end_leg()
        self._collect()
        top = max(found.value for found in self._found.values())
        enough = top - _tolerance(self._setting, top)
        return self._found[min(k for k, found in self._found.items() if found.value >= enough)]

    def _collect(self) -> None:
        for member in self._members:
            while member.finished:
                self._record(member.finished.pop())

    def _record(self, snapshot: Snapshot) -> None:
        if snapshot.value > self._found.setdefault(snapshot.patterns, snapshot).value:
            self._found[snapshot.patterns] = snapshot
