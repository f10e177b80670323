"""What the linear programme keeps of a problem, with or without shifts.

See docs/internals/bound.md.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.blocks import row_blocks
from ihrrp_jax.model.problem import Problem

# What cuts know of a node's gaps, per time unit: see `Rhythms.figures`.
SHARE, LONG_RATE, EARLY, LATE = range(FIGURES := 4)
CARGO_ROUNDING = 1e-11  # Relative. Loads are decimals, and thousands of them are summed.


class Rhythms(NamedTuple):
    """Ways to visit a node, sorted by node. The copies of a site divide one time among theirs.

    Every amount is per time unit spent in the rhythm.
    """

    node: Int[np.ndarray, " rhythms"]
    reward: Float[np.ndarray, " rhythms"]
    rate: Float[np.ndarray, " rhythms"]  # Arrivals from other nodes.
    busy: Float[np.ndarray, " rhythms"]  # The agent's time that it takes, apart from those moves.
    long_rate: Float[np.ndarray, " rhythms"]  # Gaps so long that they should include the anchor.
    earliness: Float[np.ndarray, " rhythms"]  # By how much gaps fall short of the ideal one.
    # In vehicles: the load of each kind, and then the part of each that is sure. See `capacity`.
    cargo: Float[np.ndarray, "rhythms cargoes"]
    # Where its gaps begin and end, as weekdays of its site. See `Relaxation.num_days`.
    days: Int[np.ndarray, "rhythms 2"]

    @classmethod
    def of(cls, node: int, reward: np.ndarray, cargoes: int = 0, /, **amounts: np.ndarray) -> Self:
        """Rhythms of one node. Amounts that are not given are zero."""
        zeros = dict.fromkeys(cls._fields[2:], np.zeros(len(reward)))
        zeros["cargo"] = np.zeros((len(reward), cargoes))
        zeros["days"] = np.zeros((len(reward), 2), dtype=np.int64)
        return cls(np.full(len(reward), node), reward, **zeros | amounts)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rhythms of all parts, in order."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, chosen: np.ndarray) -> "Rhythms":
        """The chosen rhythms."""
        return Rhythms(*(field[chosen] for field in self))

    def figures(self) -> Float[np.ndarray, "rhythms figures"]:
        """The constant 1, the rate of long gaps, and the time by which gaps are early and late."""
        early, late = np.maximum(self.earliness, 0), np.maximum(-self.earliness, 0)
        return np.stack([np.ones(len(self.node)), self.long_rate, early, late], axis=1)

    def firsts(self) -> Int[np.ndarray, " nodes"]:
        """Where each node's rhythms start. The first is never to visit it."""
        return np.searchsorted(self.node, np.arange(self.node[-1] + 1))

    def best(self, worth: Float[np.ndarray, " rhythms"]) -> Int[np.ndarray, " nodes"]:
        """Each node's rhythm of the greatest worth."""
        tops = np.flatnonzero(worth == np.maximum.reduceat(worth, self.firsts())[self.node])
        return tops[np.unique(self.node[tops], return_index=True)[1]]


class Trips(NamedTuple):
    """The ways from the anchor and back to it. A trip longer than `length` makes it late."""

    length: float
    outward: Float[np.ndarray, " nodes"]
    homeward: Float[np.ndarray, " nodes"]

    @classmethod
    def of(cls, length: float, outward: np.ndarray, homeward: np.ndarray) -> Self:
        """From the shortest times. The proof of trip cuts needs any two to fit in one trip."""
        return cls(float(length), np.minimum(outward, length / 2), np.minimum(homeward, length / 2))

    def spare(self, tail: np.ndarray, head: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The time to spare on the quickest trip that makes a move."""
        return np.maximum((self.length - self.outward[tail]) - self.homeward[head] - time, 0)


class RelaxedMoves(NamedTuple):
    """The moves between the programme's nodes. They are read from the problem, and not copied."""

    problem: Problem
    origin: Int[np.ndarray, " nodes"]  # The problem's node from which each is left…
    target: Int[np.ndarray, " nodes"]  # …and at which it is reached.
    is_useful: Bool[np.ndarray, "nodes nodes"]

    def between(self, tail: np.ndarray, head: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times of moves, and their gains: minus the cost, or -inf if they are of no use."""
        cells = self.origin[tail], self.target[head]
        gain = np.where(self.is_useful[tail, head], -self.problem.move_cost[cells], -np.inf)
        return self.problem.time[cells], gain

    def leaving(self, tails: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        """The same for all moves from some nodes."""
        time, cost = (
            matrix[self.origin[tails]].take(self.target, axis=1)
            for matrix in (self.problem.time, self.problem.move_cost)
        )
        return time, np.where(self.is_useful[tails], -cost, -np.inf)

    def quickest(self) -> Float[np.ndarray, "2 nodes"]:
        """The least time and the greatest gain of leaving each node; zeros if it has no move."""
        best = np.zeros((2, len(self.origin)))
        for rows in row_blocks(len(self.origin)):
            time, gain = self.leaving(rows)
            best[:, rows] = np.where(gain > -np.inf, time, np.inf).min(axis=1), gain.max(axis=1)
        return np.where(np.isfinite(best), best, 0)


class Relaxation(NamedTuple):
    """The data of the programme. Its variables are move rates, rhythm shares and idle time."""

    rhythms: Rhythms
    moves: RelaxedMoves  # Without self-moves.
    quickest: Float[np.ndarray, "2 nodes"]  # Of `moves`.
    total_time: float  # What moves, `busy` and idle time add up to.
    idle_gain: Float[np.ndarray, " nodes"]  # Per time unit waited; -inf where that is forbidden.
    anchor: int  # The node that cuts tie the others to.
    is_base: Bool[np.ndarray, " nodes"]  # The anchor, and the nodes that cuts take for it.
    is_tip: Bool[np.ndarray, " nodes"]
    owner: Int[np.ndarray, " nodes"]  # The first copy of its site, or else the node itself.
    num_days: int  # Of all sites. On each, as many gaps begin as end.
    late_weight: Float[np.ndarray, " nodes"]  # Long gaps that its being a unit late can excuse.
    ideal_gap: Float[np.ndarray, " nodes"] | None  # None with shifts.
    trips: Trips
    typical_gap: float  # With shifts, the days of the pattern.

    def best_worths(self, worth: Float[np.ndarray, " rhythms"]) -> Float[np.ndarray, " nodes"]:
        """The greatest worth of each owner's rhythms, and -inf for other nodes."""
        best = np.full(len(self.owner), -np.inf)
        np.maximum.at(best, self.owner, np.maximum.reduceat(worth, self.rhythms.firsts()))
        return best


def pay_at(problem: Problem, node: int, gaps: np.ndarray) -> Float[np.ndarray, "..."]:
    """What a node pays after each gap, without the cost of building and checking a `Payoff`."""
    payoffs = problem.payoffs
    beyond = np.maximum(gaps - problem.horizons[node], 0)
    return np.interp(gaps, payoffs.gaps[node], payoffs.pays[node]) + payoffs.slopes[node] * beyond


def distances_from(source: int, time: Float[np.ndarray, "nodes nodes"]) -> np.ndarray:
    """Shortest times by Dijkstra's method. SciPy's would copy the matrix and hold the GIL."""
    distance = np.full(len(time), np.inf)
    distance[source] = 0
    closed = np.zeros(len(time))
    for _ in range(len(time)):
        node = np.argmin(distance + closed)
        closed[node] = np.inf
        np.minimum(distance, distance[node] + time[node], out=distance)
    return distance
