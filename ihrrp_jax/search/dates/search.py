"""The search on dates: it mends its start where that falls short, and anneals around those days."""

import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.dates.layout import DatedData, dated_data
from ihrrp_jax.search.dates.problem import DatedProblem, DatedRoutes, DatedSite, Owed
from ihrrp_jax.search.parallel import run_parallel
from ihrrp_jax.search.rng import Rng, new_rng
from ihrrp_jax.search.rotas.anneal import Work
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.routes import NOWHERE
from ihrrp_jax.search.rotas.snapshot import Snapshot, stops_by_route

_OPENING_SHARE = 0.25  # Of a new route's cost. At all of it, a lost route would be scattered.
# Efforts are iterations for each visit that is free to move.
_LEAST_EFFORT, _MENDING_EFFORT, _HOT_EFFORT = 20, 200, 20_000
_GRACE = 4_000  # The least effort is spent even when the time is up, up to so many iterations.
_ITERATION_SECONDS = 40e-6  # A fixed guess, since no clock may steer a run with counted iterations.
_COLDEST_START, _STRICT_FROM = 0.9, 0.8
_LOOKS = 8  # So often the places to search are found anew.
_WORKERS, _ROUND = 2, 2_000
_SAMPLED_DAYS = 4  # Of a stretch in which a site waits.


def search_dates(
    problem: DatedProblem, budget: Budget, *, seed: int, is_settled: bool = False
) -> DatedRoutes:
    """The best routes within the budget. A settled start is only timed, if it keeps the rules."""
    data, reason = dated_data(problem), None
    if not (len(data.sites) and len(data.crew_of)):
        return DatedRoutes([[] for _ in problem.weekdays], data.heaviest_gaps.tolist(), None)
    annealer = _DatedAnnealer(problem, data, data.start, new_rng(seed))
    annealer.note_times()
    is_whole = data.rules.is_site[data.start[:, 1]].sum() == sum(len(s.held) for s in problem.sites)
    if not (is_settled and is_whole) or annealer.broken_routes().any():
        annealer.mend(data.disturbed)
        if len(annealer.seeds):
            annealer, reason = _annealed(annealer, budget, seed)
        annealer = _with_old_orders(annealer)
    return DatedRoutes(annealer.days(), data.heaviest_gaps.tolist(), reason)


class _DatedAnnealer(Annealer):
    def __init__(
        self, problem: DatedProblem, data: DatedData, visits: Int[np.ndarray, "visits 2"], rng: Rng
    ) -> None:
        super().__init__(data, 1, rng)
        self.problem, self.dated, self.seeds = problem, data, np.zeros(0, np.int64)
        self._crews, self._days = data.slots(1)
        self._seen, self._places = self._state[1].route_of.copy(), dict[int, np.ndarray]()
        self._run(Work(visits=np.ascontiguousarray(visits)))

    def note_times(self) -> None:
        """Take the announced visits to start as they do now."""
        routes, network = self._incumbents.accepted, self.data.network
        route, node = self.current().visits.T
        place, crews = 1 + np.arange(len(route)) - np.searchsorted(route, route), self._crews[route]
        plain = (
            network.crews["leaves"][crews] + routes.stops["time"].cumsum(axis=1)[route, place - 1]
        )
        starts = np.where(
            network.crews["is_timed"][crews], routes.stops["start"][route, place], plain
        )
        is_told = (self._days[route] < self.problem.announced_days) & self.data.rules.is_site[node]
        network.dates.of_sites["start"][node[is_told], self._days[route[is_told]]] = starts[is_told]

    def broken_routes(self) -> np.ndarray:
        totals = self._incumbents.accepted.totals[:-1]
        return (totals["time_warp"] > 0) | (totals["overload"] > 0)

    def mend(self, sites: Sequence[int] | np.ndarray = ()) -> None:
        """Make all routes keep their rules, and serve anew these sites and all that then wait."""
        self.finish()
        self.construct(np.array(sites, np.int64), _OPENING_SHARE)
        self.construct(self.data.sites[np.isin(self.data.sites, self.look())], 1.0)
        self.finish()
        self.look()

    def look(self) -> Int[np.ndarray, " sites"]:
        """Find the seeds, which are indices of `Solution.route_of`. Returns their sites."""
        route_of = self._state[1].route_of
        has_changed, self._seen = (route_of != self._seen).any(axis=1), route_of.copy()
        for site in self.problem.sites:
            if has_changed[site.node] or site.node not in self._places:
                self._places[site.node] = site.node * route_of.shape[1] + self._unsettled_days(site)
        self.seeds = np.concatenate(list(self._places.values()))
        return np.unique(self.seeds // route_of.shape[1])

    def _unsettled_days(self, site: DatedSite) -> Int[np.ndarray, " some"]:
        """Those of visits that are not held or are lost, and some on which it waits."""
        own = self._state[1].route_of[site.node]
        is_allowed = self.data.network.dates.of_sites["range"][site.node] != NOWHERE
        days = np.flatnonzero(own != NOWHERE)
        made = dict(zip(days.tolist(), self._crews[own[days]].tolist(), strict=True))
        found = [day for day, _ in made.items() ^ site.held.items() if is_allowed[day]]
        for first, last in site.waits(list(made)):
            possible = first + np.flatnonzero(is_allowed[first : last + 1])
            count = _SAMPLED_DAYS * (1 + len(possible) // site.period)
            found += possible[:: -max(len(possible) // count, 1)].tolist()
        return np.array(sorted(found), np.int64)

    def anneal(self, iterations: int, cooling: float, strictness: float) -> None:
        if len(self.seeds):
            self._run(Work(seeds=self.seeds, iterations=iterations), cooling, strictness)

    def days(self) -> list[list[Route]]:
        """The present routes that serve a site."""
        is_site, days = self.data.rules.is_site, self.current().days(self.data)
        return [[route for route in routes if is_site[list(route)].any()] for routes in days]

    def with_visits(self, visits: Int[np.ndarray, "visits 2"], rng: Rng) -> "_DatedAnnealer":
        """Another search, which knows what this one has seen."""
        other = _DatedAnnealer(self.problem, self.dated, visits, rng)
        other.seeds, other._seen, other._places = self.seeds, self._seen, dict(self._places)
        return other


class _Workers:
    """Annealers that go their own ways from one start."""

    size, round_iterations = _WORKERS, _ROUND

    def __init__(self, first: _DatedAnnealer, seed: int, effort: float) -> None:
        self._looks, visits = 0, first.current().visits
        self.annealers = [first]
        self.annealers += [first.with_visits(visits, new_rng(seed, m)) for m in range(1, self.size)]
        # A hot search must have the time to find its way back.
        heat = math.log(max(effort, 1)) / math.log(_HOT_EFFORT)
        self._cooling = min(max(1 - heat, 0.0), _COLDEST_START)

    def advance(self, index: int, iterations: int, fraction: float) -> None:
        cooling = self._cooling + (1 - self._cooling) * fraction
        self.annealers[index].anneal(iterations, cooling, min(fraction / _STRICT_FROM, 1.0) ** 2)

    def synchronize(self, fraction: float) -> float:
        if self._looks < (looks := int(fraction * _LOOKS)) < _LOOKS:
            self._looks = looks
            for annealer in self.annealers:
                annealer.look()
        return self.scored_value()

    def scored_value(self) -> float:
        return max(annealer.value for annealer in self.annealers)


def _annealed(
    first: _DatedAnnealer, budget: Budget, seed: int
) -> tuple[_DatedAnnealer, StopReason | None]:
    """Visits that were told or have turns need only mending, which takes no time to spare."""
    places, problem = len(first.seeds), first.problem
    is_mending = 2 * problem.announced_days >= len(problem.weekdays)
    is_mending |= not any(isinstance(r, Owed) for site in problem.sites for r in site.ranges[-1:])
    enough = places * (_MENDING_EFFORT if is_mending else _HOT_EFFORT)
    least = min(places * _LEAST_EFFORT, _GRACE)
    at_hand = budget.remaining / _ITERATION_SECONDS
    if budget.iterations is not None:
        at_hand = budget.iterations
    if budget.iterations is not None or not least < at_hand < 2 * enough:
        budget.iterations = round(max(min(at_hand, enough), least))
        budget.time_limit = math.inf if at_hand <= least else budget.time_limit
    workers = _Workers(first, seed, (budget.iterations or at_hand) / places)
    reason = run_parallel(workers, budget)
    best: Snapshot = max((each.finish() for each in workers.annealers), key=lambda s: s.value)
    (last := first.with_visits(best.visits, new_rng(seed))).mend()
    is_enough = reason is StopReason.ITERATIONS and (budget.iterations or 0) >= enough
    return last, None if is_enough else reason


def _with_old_orders(annealer: _DatedAnnealer) -> _DatedAnnealer:
    """Routes that have the start's sites get its order back, if that keeps the rules."""
    is_site = annealer.data.rules.is_site.tolist().__getitem__
    routes, start = map(stops_by_route, (annealer.current().visits, annealer.dated.start))
    back = {
        r: old
        for r, old in start.items()
        if (new := routes.get(r, old)) != old
        and len(old) <= len(new)
        and {*filter(is_site, old)} == {*filter(is_site, new)}
    }
    while back:
        visits = np.array([(r, v) for r, stops in (routes | back).items() for v in stops], np.int64)
        restored = annealer.with_visits(visits, new_rng(0))
        if not (is_broken := restored.broken_routes()).any():
            return restored
        back = (
            {r: old for r, old in back.items() if not is_broken[r]}
            if is_broken[list(back)].any()
            else {}
        )
    return annealer
