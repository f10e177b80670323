"""Keeps what training finds within reach of an exact value."""

from typing import Any

import numpy as np

from ihrrp_jax.evaluation.scoring import scan_work
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.chain import numpy_chain
from ihrrp_jax.rfm.regions import regions_of
from ihrrp_jax.rfm.settings import checked_memory

_NEGLIGIBLE = 1e-3  # The chance that a dropped move would have been taken within a horizon.
_FEWEST_MOVES = 100  # A horizon counts as at least this many moves.


def check_scorable(problem: Problem, memory: int) -> int:
    """Refuse, before training, what could get no exact value. Returns the work of one."""
    has_move, works = np.asarray(problem.has_move), []
    for region in regions_of(problem):
        num_moves = memory**2 * int(has_move[np.ix_(region, region)].sum())
        nodes = region * checked_memory(memory, len(region))
        works.append(scan_work(problem, nodes, num_moves, len(nodes) ** 3))
    return max(works)


def pruned(problem: Problem, strategy: Strategy) -> Strategy:
    """A dense strategy without the moves and geometric waits that are too rare to matter."""
    chain = numpy_chain(problem, strategy)
    horizon = max(problem.horizons[node] for node in strategy.nodes)
    moves_per_horizon = np.maximum(horizon / chain.mean_time(), _FEWEST_MOVES)
    least = (_NEGLIGIBLE / moves_per_horizon)[:, None]
    kept = np.where(chain.probability >= least, chain.probability, 0)

    def on_kept_moves(delays: Any, least: Any) -> Any:
        if delays is None:
            return None
        delays = np.where((kept > 0) & (np.asarray(delays) >= least), np.asarray(delays), 0)
        return delays if delays.any() else None

    return Strategy(
        strategy.nodes,
        kept / kept.sum(axis=1, keepdims=True),
        waits=on_kept_moves(strategy.waits, 1),
        linger=on_kept_moves(strategy.linger, least),
        memory=strategy.memory,
    )
