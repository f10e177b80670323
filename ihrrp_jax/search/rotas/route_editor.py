"""Times, prices and improves single routes, for changes that leave the rest of a plan alone."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Int

from ihrrp_jax.runtime.kernel import as_bool, as_int, entry, inner
from ihrrp_jax.runtime.reference import by_reference
from ihrrp_jax.search.rng import Rng, new_rng
from ihrrp_jax.search.rotas.insertion import (
    ANY_CREW,
    EVERY_ROUTE,
    INSERTION,
    PROHIBITIVE,
    Insertions,
    RepairParameters,
    RouteRange,
    cheapest_place,
)
from ihrrp_jax.search.rotas.loads import NO_TIP, TIP_AFTER
from ihrrp_jax.search.rotas.network import Network, leanest
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes, empty_routes, link, put
from ihrrp_jax.search.rotas.solution import refresh

Stops: TypeAlias = Int[np.ndarray, "stops 2"]  # Each node, and the gap that its load is for.
NO_STOPS: Stops = np.zeros((0, 2), np.int64)
LONGEST_GAP = 2**15 - 1
_HIGHEST_PRICE = 1e-10 * PROHIBITIVE
_LONGEST_STRING = 3
_LONGEST_MENDED = 100  # A route that breaks a rule has every move tried, at a cubic cost.
_ROUNDING = 1e-9


class Draft(NamedTuple):
    """A route whose times are not settled."""

    crew: int
    weekday: int
    stops: Stops


class Timing(NamedTuple):
    """The best way to drive a route. It keeps the rules if it has no time warp or overload."""

    time_warp: int
    overload: float
    cost: float
    leave: int
    break_after: int | None

    @property
    def is_feasible(self) -> bool:
        """Whether it keeps all hours and capacities."""
        return not (self.time_warp or self.overload)


class RouteEditor:
    """The route layer of the search, without its cycle."""

    def __init__(self, data: ProblemData) -> None:
        self.data, self._rng, first = data, new_rng(0), np.zeros(1, np.int64)
        self._routes = empty_routes(data.network, first, first, 3 * len(data.rules.nodes) + 8)
        no_work = np.zeros((0, 3), np.int64), NO_STOPS, NOWHERE, np.zeros(0, INSERTION), self._rng
        self._network = leanest(_price, data.network, self._routes, *no_work)

    def timing(self, draft: Draft) -> Timing:
        """How a route is best driven in its given order."""
        self._run(NOWHERE, [draft], [0])
        totals = self._routes.totals[0]
        keys = ("time_warp", "overload", "cost", "leave", "break_after")
        time_warp, overload, cost, leave, rest = (totals[key].item() for key in keys)
        return Timing(time_warp, overload, cost, leave, None if rest == NOWHERE else rest)

    def insertions(self, node: int, drafts: Sequence[Draft], gaps: Sequence[int]) -> Insertions:
        """For each route the cheapest place for a visit. Its price is infinite if none fits."""
        found = self._run(node, drafts, gaps)
        found["price"][found["route"] == NOWHERE] = np.inf
        return found

    def improved(self, draft: Draft) -> Stops:
        """The stops in a better order if there is one nearby, and without needless tips."""
        stops = draft.stops.copy()
        size = _improve(self._network, self._routes, draft[:2], stops, stops.copy())
        return stops[:size]

    def _run(self, node: int, drafts: Sequence[Draft], gaps: Sequence[int]) -> Insertions:
        found = np.zeros(len(drafts), INSERTION)
        found["gap"] = gaps
        heads = np.array([(*draft[:2], len(draft.stops)) for draft in drafts], np.int64)
        stops = np.concatenate([NO_STOPS, *(draft.stops for draft in drafts)])
        _price(self._network, self._routes, heads.reshape(-1, 3), stops, node, found, self._rng)
        return found


def inserted(stops: Stops, node: int, insertion: np.void) -> Stops:
    """A route after one of `RouteEditor.insertions`."""
    new, place = [(node, insertion["gap"])], insertion["place"]
    if insertion["side"] != NO_TIP:
        new.insert(int(insertion["side"] == TIP_AFTER), (insertion["tip"], 0))
    return np.concatenate([stops[:place], new, stops[place:]])


@entry
def _price(
    network: Network,
    routes: Routes,
    heads: Int[np.ndarray, "drafts 3"],
    stops: Stops,
    node: int,
    found: Insertions,
    rng: Rng,
) -> None:
    """Load each route, given as its crew, weekday and size, and price a visit in it."""
    network, routes, first = by_reference(network), by_reference(routes), 0
    repair = RepairParameters(PROHIBITIVE, PROHIBITIVE, 1.0, 0.0, as_bool(0), as_bool(0))
    only = RouteRange(as_int(0), as_int(1), as_int(0), as_int(EVERY_ROUTE), as_int(ANY_CREW))
    for i in range(len(heads)):
        _load(network, routes, (heads[i, 0], heads[i, 1]), stops[first : first + heads[i, 2]])
        first += heads[i, 2]
        found[i].route, found[i].price = NOWHERE, _HIGHEST_PRICE
        if node != NOWHERE and not (routes.totals[0].time_warp or routes.totals[0].overload):
            cheapest_place(network, routes, only, node, repair, found[i], rng)


@inner
def _load(network: Network, routes: Routes, slot: tuple[int, int], stops: Stops) -> None:
    route, crew = as_int(0), network.crews[slot[0]]
    totals, ends = routes.totals[route], routes.stops[route]
    totals.crew, totals.weekday, totals.size = slot[0], slot[1], 0
    ends[0].node, ends[0].start = crew.start, crew.leaves
    ends[1].node, ends[1].latest = crew.end, crew.returns
    link(network, routes, route, as_int(0))
    for i in range(len(stops)):
        put(network, routes, route, i + 1, stops[i, 0], stops[i, 1])
    refresh(network, routes, route)


@entry
def _improve(
    network: Network, routes: Routes, slot: tuple[int, int], stops: Stops, trial: Stops
) -> int:
    """Move and reverse strings, and drop tips, while that helps. Returns the stops' number."""
    network, routes = by_reference(network), by_reference(routes)
    crew, totals, size = network.crews[slot[0]], routes.totals[0], len(stops)
    _load(network, routes, slot, stops[:size])
    best, has_improved = (totals.time_warp, totals.overload, totals.cost), True
    while has_improved:
        has_improved = False
        # Kind 0 reverses from i to j, kind k moves k stops from i to before j, and -1 drops a tip.
        for kind in range(-1, _LONGEST_STRING + 1):
            for i in range(len(stops)):
                for j in range(len(stops) + 1 if kind >= 0 else 1):
                    free, last = size - crew.returns_empty, j if kind == 0 else i + max(kind, 1) - 1
                    if last >= free or j > free or (kind == 0 and j <= i):
                        continue
                    if i <= j <= last + 1 if kind > 0 else kind and not _is_tip(network, stops, i):
                        continue
                    is_mending = (best[0] > 0 or best[1] > 0) and size <= _LONGEST_MENDED
                    move = (kind, i, last, j)
                    if not is_mending and _saving(network, slot[0], stops[:size], move) <= 0:
                        continue
                    new_size = _rearrange(stops[:size], trial, move)
                    _load(network, routes, slot, trial[:new_size])
                    margin = _ROUNDING * abs(totals.cost) * (kind >= 0)
                    if (totals.time_warp, totals.overload, totals.cost + margin) < best:
                        best, size = (totals.time_warp, totals.overload, totals.cost), new_size
                        for k in range(size):
                            stops[k, 0], stops[k, 1] = trial[k, 0], trial[k, 1]
                        has_improved = True
    return size


@inner
def _is_tip(network: Network, stops: Stops, place: int) -> bool:
    return network.sites[stops[place, 0]].is_tip


@inner
def _node_at(network: Network, crew: int, stops: Stops, place: int) -> int:
    if place < 0:
        return network.crews[crew].start
    return stops[place, 0] if place < len(stops) else network.crews[crew].end


@inner
def _saving(network: Network, crew: int, stops: Stops, move: tuple[int, int, int, int]) -> float:
    """What a move saves at the ends of its string. A tip is always worth a try."""
    (kind, i, last, j), cost = move, network.cost
    before, after = _node_at(network, crew, stops, i - 1), _node_at(network, crew, stops, last + 1)
    head, tail = stops[i, 0], stops[last, 0]
    saving = cost[before, head] + cost[tail, after]
    if kind <= 0:
        return saving - cost[before, tail] - cost[head, after] if kind == 0 else 1.0
    left, right = _node_at(network, crew, stops, j - 1), _node_at(network, crew, stops, j)
    return saving + cost[left, right] - cost[before, after] - cost[left, head] - cost[tail, right]


@inner
def _rearrange(stops: Stops, trial: Stops, move: tuple[int, int, int, int]) -> int:
    kind, i, last, j = move
    for k in range(len(stops) - (kind < 0)):
        source = k
        if kind < 0:
            source = k + (k >= i)
        elif kind == 0 and i <= k <= last:
            source = i + last - k
        elif kind > 0 and j <= k <= last:
            source = i + k - j if k < j + kind else k - kind
        elif kind > 0 and i <= k < j:
            source = k + kind if k < j - kind else i + k - (j - kind)
        trial[k, 0], trial[k, 1] = stops[source, 0], stops[source, 1]
    return len(stops) - (kind < 0)
