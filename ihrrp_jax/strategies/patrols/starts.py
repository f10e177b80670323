"""The first drafts: tours with short cuts, walks that seldom turn back, and memory at random."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from jaxtyping import Int
from scipy.sparse import csr_array

from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.strategy import sparse_cycle
from ihrrp_jax.search.cycles.construct import greedy_tour
from ihrrp_jax.strategies.patrols.boards import BoardSize
from ihrrp_jax.strategies.patrols.cycles import short_tour
from ihrrp_jax.strategies.patrols.drafts import PatrolDraft, pruned, side_by_side, with_trials
from ihrrp_jax.strategies.patrols.goal import Goal
from ihrrp_jax.strategies.patrols.ground import Ground

_NEAREST, _FAVOURED = 32, 8  # Of each node's moves, by their times.
_MOVES_A_STATE = (6, 24)  # The least and the most that there is room for at first.
_CHOICES = 3  # For each target, over the moves of one attack.
_FEWEST_STATES = 24
_TURNING_BACK = 0.05  # Its weight at first, against 1 for each way on.


class Starts:
    """Drafts to begin with, and the size that they need."""

    def __init__(self, goal: Goal, tour: Cycle, given: list[PatrolDraft]) -> None:
        ground, self._boldness = goal.ground, goal.boldness
        self._ground, self._tour, self._given = ground, tour, given
        between = _on_the_way(ground)
        order = greedy_tour(ground.distance[np.ix_(between, between)], np.random.default_rng(0))
        self._lap = np.array(ground.cycle_through(between[order].tolist()).stops)
        self._nodes = np.unique(self._lap)
        self.appeal = _appeal(ground)
        own = max((len(each.nodes) for each in given), default=0)
        states = max(2 * len(tour), 2 * len(self._nodes), own + len(tour), _FEWEST_STATES)
        degree = self.appeal[self._nodes][:, self._nodes].nnz / len(self._nodes)
        # The fewer moves an attack lasts, the more each state needs to reach every target.
        hops = ground.intruder.attack_time[ground.targets].min() / ground.legs(tour).mean()
        needed = np.clip(_CHOICES * len(ground.targets) / hops, *_MOVES_A_STATE)
        moves = states * min(degree + 1, needed)
        own = max((len(each.origin) for each in given), default=0)
        self.size = BoardSize.holding(states, max(moves, 2 * (own + len(tour))))

    def drafts(self, rng: np.random.Generator) -> Iterator[PatrolDraft]:
        """One kind after another, without end."""
        ground = self._ground
        for turn in count():
            seed = int(rng.integers(2**31))
            tour = short_tour(ground, ground.targets, seed) if turn else self._tour
            forth, back = map(self._along, (tour, ground.cycle_through([*tour.stops[::-1]])))
            drafts = [side_by_side(forth, back), self._onward(rng), forth]
            for given in self._given:
                is_enough = np.isin(ground.targets, given.nodes).all() and turn % 2 == 0
                drafts.insert(0, given if is_enough else side_by_side(given, forth))
            for draft in drafts:
                if draft and len(draft.nodes) <= self.size.states:
                    yield pruned(
                        with_trials(draft, self.appeal, self.size.moves, self._boldness, rng)
                    )
            yield self._at_random(rng)

    def _along(self, cycle: Cycle) -> PatrolDraft:
        return PatrolDraft.of(sparse_cycle(self._ground.problem, cycle))

    def _onward(self, rng: np.random.Generator) -> PatrolDraft | None:
        """A state for each move, so that it knows where it came from; if so many fit."""
        nodes = self._nodes
        tail, head = np.nonzero(self._ground.time[np.ix_(nodes, nodes)])
        if len(tail) > self.size.states:
            return None
        origin, target = np.nonzero(head[:, None] == tail[None])
        weights = np.where(head[target] == tail[origin], _TURNING_BACK, 1)
        weights *= rng.lognormal(0, 0.5, len(origin))
        draft = PatrolDraft(
            nodes[head], origin, target, np.zeros_like(origin), weights
        ).normalised()
        return pruned(draft, most_moves=self.size.moves)

    def _at_random(self, rng: np.random.Generator) -> PatrolDraft:
        """Junctions get more states than dead ends. A lap of moves keeps all nodes connected."""
        ground, nodes = self._ground, self._nodes
        tail, head = np.unique([self._lap, np.roll(self._lap, -1)], axis=1)
        degree, memory = np.diff(self.appeal.indptr)[nodes], np.zeros(len(ground.time), int)
        spare = min(max(len(nodes), _FEWEST_STATES - len(nodes)), self.size.states - len(nodes))
        memory[nodes] = 1 + np.diff(spare * degree.cumsum(dtype=int) // degree.sum(), prepend=0)
        first, move = np.cumsum(memory) - memory, np.repeat(np.arange(len(tail)), memory[tail])
        origin = first[tail[move]] + np.arange(len(move)) - np.searchsorted(move, move)
        target = first[head[move]] + rng.integers(memory[head[move]])
        states = np.repeat(np.arange(len(memory)), memory)
        lap = PatrolDraft(states, origin, target, np.zeros_like(move), np.ones(len(move)))
        draft = with_trials(lap, self.appeal, self.size.moves, 1.0, rng)
        draft = draft._replace(chance=rng.lognormal(size=len(draft.chance))).normalised()
        return pruned(draft, most_moves=self.size.moves)


def _on_the_way(ground: Ground) -> Int[np.ndarray, " nodes"]:
    """The targets, and the nodes on a shortest path from one to another."""
    targets, is_met = ground.targets, np.zeros(len(ground.time), bool)
    origins, nodes = (each.ravel() for each in np.meshgrid(targets, targets))
    while len(nodes):
        is_met[nodes], is_left = True, nodes != origins
        origins = origins[is_left]
        nodes = ground.previous[origins, nodes[is_left]]
    return np.flatnonzero(is_met)


def _appeal(ground: Ground) -> csr_array:
    """How much each move deserves a trial: the more, the fewer from its node are quicker."""
    time = np.where(ground.time > 0, ground.time, np.inf)
    rank = time.argsort(axis=1, kind="stable").argsort(axis=1)
    return csr_array(np.isfinite(time) * (rank < _NEAREST) / (1 + rank / _FAVOURED) ** 2)
