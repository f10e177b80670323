"""A strategy in the making, and the changes to its states and moves between rounds of ascent."""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ihrrp_jax.model.moves import MoveList
from ihrrp_jax.model.strategy import Strategy

_SETTLING_TURNS = 200
_LOOKAHEAD, _MARKS = 8, 8  # States are alike if the nodes of their next moves are.
_SHORT_CUT_APPEAL = 30  # Of a move to where the draft would surely be after two or three.
_TRIAL_CHANCE, _MOST_ON_TRIAL = 0.02, 0.1  # For one new move, and for all from one state.


class PatrolDraft(NamedTuple):
    """A list of moves with their chances."""

    nodes: Int[np.ndarray, " states"]
    origin: Int[np.ndarray, " moves"]
    target: Int[np.ndarray, " moves"]
    wait: Int[np.ndarray, " moves"]
    chance: Float[np.ndarray, " moves"]

    @classmethod
    def of(cls, strategy: Strategy) -> Self:
        """A sparse strategy's states and moves, without its geometric waits."""
        origin, target = np.array(list(strategy.moves or ()), int).T
        wait = np.zeros_like(origin) if strategy.waits is None else np.array(strategy.waits, int)
        return cls(np.array(strategy.nodes), origin, target, wait, np.array(strategy.probabilities))

    @property
    def moves(self) -> MoveList:
        """Its moves, as a strategy holds them."""
        return MoveList(len(self.nodes), self.origin, self.target)

    def as_strategy(self) -> Strategy:
        """The same as a sparse strategy."""
        waits = self.wait if self.wait.any() else None
        return Strategy(self.nodes.tolist(), self.chance, waits=waits, moves=self.moves)

    def normalised(self) -> Self:
        """With chances that sum to 1 at each state."""
        return self._replace(
            chance=self.chance / np.bincount(self.origin, self.chance)[self.origin]
        )

    def plus(self, origin: np.ndarray, target: np.ndarray, chance: np.ndarray) -> "PatrolDraft":
        """With further moves, which do not wait."""
        new = (origin, target, np.zeros_like(origin), chance)
        return PatrolDraft(
            self.nodes, *map(np.concatenate, zip(self[1:], new, strict=True))
        ).normalised()

    def visits(self) -> Float[np.ndarray, " states"]:
        """Roughly each state's share of the visits."""
        step, share = self.moves.as_sparse_matrix(self.chance).T, np.ones(len(self.nodes))
        for _ in range(_SETTLING_TURNS):
            share = (share + step @ share) / 2
        return share / share.sum() + np.finfo(np.float32).tiny


def side_by_side(*drafts: PatrolDraft) -> PatrolDraft:
    """One draft with the states and moves of all. No move leads from one to another."""
    firsts = np.cumsum([0] + [len(each.nodes) for each in drafts])
    shifted = [
        each._replace(origin=each.origin + first, target=each.target + first)
        for each, first in zip(drafts, firsts, strict=False)
    ]
    return PatrolDraft(*map(np.concatenate, zip(*shifted, strict=True)))


def pruned(draft: PatrolDraft, least: float = 0.0, most_moves: int | None = None) -> PatrolDraft:
    """The bottom component with the most nodes, once the rarest moves are gone.

    A state or a move with the least of chances is still a moment to strike, until it is gone.
    """
    rank = np.where(draft.chance == _likeliest(draft)[draft.origin], np.inf, draft.chance)
    kept = np.argsort(-rank, kind="stable")[: np.count_nonzero(rank > least)][:most_moves]
    moves = MoveList(len(draft.nodes), draft.origin[kept], draft.target[kept])
    states = max(moves.bottom_states(), key=lambda part: len(np.unique(draft.nodes[part])))
    inside, places = moves.among(states)
    ends = (inside.origins.astype(int), inside.targets.astype(int))
    rest = (draft.wait[kept[places]], draft.chance[kept[places]])
    return PatrolDraft(draft.nodes[states], *ends, *rest).normalised()


def merged(draft: PatrolDraft, count: int, rng: np.random.Generator) -> PatrolDraft:
    """With so many states fewer: each joins one like it at the same node, with all its moves."""
    step, size = draft.moves.as_sparse_matrix(draft.chance), len(draft.nodes)
    ahead = [rng.normal(size=(draft.nodes.max() + 1, _MARKS))[draft.nodes]]
    for _ in range(_LOOKAHEAD):
        ahead.append(step @ ahead[-1])
    marks, twin, harm = np.hstack(ahead), np.arange(size), np.full(size, np.inf)
    for node in np.unique(draft.nodes):
        states = np.flatnonzero(draft.nodes == node)
        apart = cdist(marks[states], marks[states], "sqeuclidean")
        np.fill_diagonal(apart, np.inf)
        twin[states], harm[states] = states[apart.argmin(axis=1)], apart.min(axis=1)
    harm *= (visits := draft.visits()) * rng.lognormal(0, 0.5, size)
    heir, inherits = np.arange(size), np.zeros(size, bool)
    for state in np.argsort(harm)[: np.isfinite(harm).sum()]:
        if count > 0 and not inherits[state] and heir[twin[state]] == twin[state]:
            heir[state], inherits[twin[state]], count = twin[state], True, count - 1
    listed = np.column_stack([heir[draft.origin], heir[draft.target], draft.wait])
    distinct, group = np.unique(listed, axis=0, return_inverse=True)
    flows = np.bincount(group.ravel(), visits[draft.origin] * draft.chance)
    kept, number = np.unique(heir, return_inverse=True)
    origin, target, wait = distinct.T
    return PatrolDraft(draft.nodes[kept], number[origin], number[target], wait, flows).normalised()


def split(
    draft: PatrolDraft, most_states: int, most_moves: int, rng: np.random.Generator
) -> PatrolDraft:
    """With more memory and the same behaviour: some busy moves lead to a copy of their target.

    Where that state has no choice to make, the copying goes on to the first that has.
    """
    nodes, target = draft.nodes.tolist(), draft.target.tolist()
    copies, origin = list(range(len(target))), draft.origin.tolist()
    leaving: list[list[int]] = [[] for _ in nodes]
    for move, state in enumerate(origin):
        leaving[state].append(move)
    entries = np.bincount(draft.target).tolist()
    flow = draft.visits()[draft.origin] * draft.chance
    # Memory tells the most where a state is entered in several ways, each of them often.
    news = flow * (1 - flow / np.bincount(draft.target, flow)[draft.target])
    for move in np.argsort(rng.exponential(size=len(news)) / (news + 1e-300)).tolist():
        while entries[state := target[move]] > 1 and len(nodes) < most_states:
            if len(target) + len(leaving[state]) > most_moves:
                break
            entries[state], target[move] = entries[state] - 1, len(nodes)
            entries.append(1)
            leaving.append([*range(len(target), len(target) + len(leaving[state]))])
            for old in leaving[state]:
                entries[target[old]] += 1
                origin.append(len(nodes))
                target.append(target[old])
                copies.append(copies[old])
            nodes.append(nodes[state])
            if len(leaving[state]) > 1:
                break
            move = len(target) - 1
    ends = np.array(origin), np.array(target)
    return pruned(PatrolDraft(np.array(nodes), *ends, draft.wait[copies], draft.chance[copies]))


def with_trials(
    draft: PatrolDraft,
    appeal: csr_array,
    most_moves: int,
    boldness: float,
    rng: np.random.Generator,
) -> PatrolDraft:
    """With new moves at small chances. They are drawn by the `appeal` of moves between nodes."""
    size = len(draft.nodes)
    pairs, step = appeal[draft.nodes][:, draft.nodes], draft.moves.as_sparse_matrix(draft.chance)
    twice = step @ step
    pairs = (pairs + _SHORT_CUT_APPEAL * pairs.multiply(twice + twice @ step)).tocoo()
    origin, target = pairs.row.astype(int), pairs.col.astype(int)
    is_new = ~np.isin(origin * size + target, draft.origin * size + draft.target, kind="table")
    origin, target = origin[is_new], target[is_new]
    keys = rng.exponential(size=len(origin)) / pairs.data[is_new]
    # A state gets a trial to each next node before it gets a second to any.
    way = origin * appeal.shape[0] + draft.nodes[target]
    order = np.lexsort((keys, way))
    turn = np.arange(len(way)) - np.searchsorted(way[order], way[order])
    chosen = order[np.lexsort((keys[order], turn))[: max(most_moves - len(draft.origin), 0)]]
    origin, target = origin[chosen], target[chosen]
    crowd = np.bincount(origin)[origin]
    return draft.plus(origin, target, boldness * np.minimum(_TRIAL_CHANCE, _MOST_ON_TRIAL / crowd))


def _likeliest(draft: PatrolDraft) -> Float[np.ndarray, " states"]:
    np.maximum.at(peaks := np.zeros(len(draft.nodes)), draft.origin, draft.chance)
    return peaks
