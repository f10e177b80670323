"""The relaxation of a problem without shifts: a rhythm is one gap, repeated."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.search.bound.relaxation import (
    Relaxation,
    RelaxedMoves,
    Rhythms,
    Trips,
    distances_from,
    pay_at,
)

_MOST_NODES_FOR_ALL_PATHS = 300  # They take cubic time.
_TIE = 1e-12


class _Ramp(NamedTuple):
    """How far a gap counts as long: not at all up to `start`, fully from the `ideal` gap on."""

    start: float
    ideal: float

    def spacing(self, gaps: np.ndarray) -> dict[str, np.ndarray]:
        """What the rhythms of the given gaps tell the cuts."""
        is_long = np.interp(gaps, self, (0, 1)) if self.ideal > self.start else 0
        return {"long_rate": is_long / gaps, "earliness": (self.ideal - gaps) / gaps}


def relax_cycles(problem: Problem) -> Relaxation:
    """The programme that every cycle of the problem satisfies."""
    time = np.where(problem.has_move, problem.time, np.inf)
    np.fill_diagonal(time, np.inf)
    round_trips = time + _ways_back(time)
    shortest_return = round_trips.min(axis=1)
    is_useful = np.isfinite(round_trips)
    del round_trips
    nodes = np.arange(problem.num_nodes)
    moves = RelaxedMoves(problem, nodes, nodes, is_useful)
    quickest = moves.quickest()

    ideal, urgency = _ideal_gaps(problem, shortest_return, quickest[1])
    anchor = int(np.argmax(urgency))
    outward, homeward = distances_from(anchor, time), distances_from(anchor, time.T)
    ramp_start = np.maximum(ideal[anchor] - outward - homeward, 0)
    ramp_width = ideal - ramp_start

    parts = []
    for v in range(problem.num_nodes):
        ramp = _Ramp(ramp_start[v], ideal[v])
        parts += _returns(problem, v, shortest_return[v], ramp)
        parts += _self_moves(problem, v, ramp)
    return Relaxation(
        rhythms=Rhythms.join(parts),
        moves=moves,
        quickest=quickest,
        total_time=1.0,
        idle_gain=np.where((problem.can_wait & is_useful).any(axis=1), -problem.wait_cost, -np.inf),
        anchor=anchor,
        is_base=nodes == anchor,
        is_tip=np.zeros(problem.num_nodes, dtype=bool),
        owner=nodes,
        num_days=1,
        late_weight=(ramp_width > 0) / np.maximum(ramp_width, 1),
        ideal_gap=ideal,
        trips=Trips.of(ideal[anchor], outward, homeward),
        typical_gap=float(np.median(ideal)),
    )


def _ways_back(time: Float[np.ndarray, "nodes nodes"]) -> Float[np.ndarray, "nodes nodes"]:
    """At `[v, u]`, a time that no path from `u` to `v` beats."""
    if len(time) > _MOST_NODES_FOR_ALL_PATHS:
        two_moves = time.min(axis=0)[:, None] + time.min(axis=1)[None, :]
        return np.minimum(time.T, two_moves, out=two_moves)
    back = time.T.copy()
    for via in range(len(time)):
        np.minimum(back, back[:, via, None] + back[None, via], out=back)
    return back


def _ideal_gaps(
    problem: Problem, shortest_return: np.ndarray, best_gain: np.ndarray
) -> tuple[Float[np.ndarray, " nodes"], Float[np.ndarray, " nodes"]]:
    """Each node's most profitable gap, and how well it would do as the anchor.

    A good anchor is due often and is dear to neglect. Any choice gives a true bound.
    """
    gaps, pays = problem.payoffs.gaps, problem.payoffs.pays
    can_return = np.isfinite(shortest_return)
    profit = (pays + np.where(can_return, best_gain, 0)[:, None]) / np.maximum(gaps, 1)
    profit[gaps < shortest_return[:, None]] = -np.inf
    best = profit.max(axis=1)
    is_best = profit >= (best - _TIE * np.abs(best))[:, None]
    ideal = np.maximum((gaps * is_best).max(axis=1), np.where(can_return, shortest_return, 1))
    return ideal, (best - problem.payoffs.slopes) / ideal


def _corners(problem: Problem, node: int, shortest: float, ramp: _Ramp) -> np.ndarray:
    """The gaps from `shortest` on, between which every figure of a visit is linear."""
    return np.unique(np.maximum(np.append(problem.payoffs.gaps[node], (0, *ramp)), shortest))


def _returns(problem: Problem, node: int, shortest: float, ramp: _Ramp) -> list[Rhythms]:
    """Never to come, and to come back by way of other nodes."""
    never = Rhythms.of(node, problem.payoffs.slopes[node, None], earliness=-np.ones(1))
    if np.isinf(shortest):
        return [never]
    gaps = _corners(problem, node, shortest, ramp)
    reward = pay_at(problem, node, gaps) / gaps
    return [never, Rhythms.of(node, reward, rate=1 / gaps, **ramp.spacing(gaps))]


def _self_moves(problem: Problem, node: int, ramp: _Ramp) -> list[Rhythms]:
    """To stay at the node, which takes all of the agent's time."""
    shortest, can_wait = problem.time[node, node], problem.can_wait[node, node]
    if not shortest:
        return []
    gaps = _corners(problem, node, shortest, ramp) if can_wait else np.array([float(shortest)])
    cost = problem.move_cost[node, node] + problem.wait_cost * (gaps - shortest)
    reward = (pay_at(problem, node, gaps) - cost) / gaps
    stays = Rhythms.of(node, reward, busy=np.ones(len(gaps)), **ramp.spacing(gaps))
    if not can_wait:
        return [stays]
    endless_wait = problem.payoffs.slopes[node, None] - problem.wait_cost
    return [stays, Rhythms.of(node, endless_wait, busy=np.ones(1), earliness=-np.ones(1))]
