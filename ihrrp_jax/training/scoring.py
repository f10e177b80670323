"""The exact value of a strategy in double precision, with its parts."""

from dataclasses import replace
from functools import partial
from math import fsum
from typing import Any

import jax
import numpy as np
from jaxtyping import Array
from scipy.sparse.csgraph import connected_components

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.problem import Problem, check_problem
from ihrrp_jax.model.schedule import Cycle, Schedule
from ihrrp_jax.model.score import score
from ihrrp_jax.model.strategy import Component, Strategy, StrategyScore, check_strategy
from ihrrp_jax.rfm import passage
from ihrrp_jax.rfm.chain import Chain, Sites, numpy_chain
from ihrrp_jax.rfm.markov import bottom_components
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.task import padded_sites, regions_of, states_for, table_shape
from ihrrp_jax.training.lateness import expected_lateness

MAX_WORK = 2 * 10**11  # A few minutes.
_CHEAP_WORK = 3 * 10**8  # Below this, compiling a program that skips unused moves costs more.
_STEEP = 1e5  # A slope so many times the value would leave it fewer than ten digits.
_LANE_WIDTH = 4
_LANE_STEP = 64  # The number of lanes is a multiple of this, so that programs are shared.
_NEGLIGIBLE = 1e-3  # The chance that a dropped move would have been taken within a horizon.
_FEWEST_MOVES = 100  # A horizon counts as at least this many moves.


def evaluate(problem: Problem, schedule: Schedule | Strategy) -> float:
    """The exact mean payoff of a cycle, a rota or a strategy.

    >>> from ihrrp_jax import Cycle, two_node_problem
    >>> evaluate(two_node_problem(), Cycle([0, 0, 1], waits=[0, 7, 0]))
    1.2
    """
    check_problem(problem)
    if isinstance(schedule, Strategy):
        return evaluate_strategy(problem, schedule).value
    return score(problem, schedule).value


def evaluate_strategy(problem: Problem, strategy: Strategy) -> StrategyScore:
    """The exact value of a strategy: that of its best bottom component, in double precision.

    >>> from ihrrp_jax import two_node_problem
    >>> strategy = Strategy([0, 1], [[0.916, 0.084], [1, 0]])
    >>> round(evaluate_strategy(two_node_problem(), strategy).value, 4)
    1.3066
    """
    check_strategy(problem, strategy)
    chain = numpy_chain(problem, strategy)
    parts = _bottom_states(chain)
    random = [states for states in parts if not _is_cycle(chain, states)]
    scores = [_score_cycle(problem, strategy, chain, s) for s in parts if _is_cycle(chain, s)]
    if random:
        scores += _score_random(problem, np.array(strategy.nodes), chain, random)
    scores.sort(key=lambda part: -part.value)
    components = tuple(part.components[0] for part in scores)
    return replace(scores[0], components=components)


def scan_work(problem: Problem, nodes: tuple[int, ...], num_moves: int) -> int:
    """About how many nanoseconds an exact value takes. Raises `InputError` if it is too much."""
    horizons = [problem.horizons[node] for node in set(nodes)]
    passage.check_fits(max(horizons), len(nodes))
    work = sum(horizons) * num_moves + len(nodes) ** 3
    if work > MAX_WORK:
        raise InputError(
            f"An exact value for {len(nodes):,} states and horizons up to {max(horizons):,} takes "
            f"{work:.1e} operations, past the limit of {MAX_WORK:.0e}. Use a coarser time unit, "
            "or fewer states."
        )
    return work


def check_scorable(problem: Problem, memory: int) -> int:
    """Refuse, before training, what could get no exact value. Returns the work of one."""
    has_move, works = np.asarray(problem.has_move), []
    for region in regions_of(problem):
        num_moves = memory**2 * int(has_move[np.ix_(region, region)].sum())
        works.append(scan_work(problem, states_for([region], 0, memory), num_moves))
    return max(works)


def pruned(problem: Problem, strategy: Strategy) -> Strategy:
    """A strategy without the moves and geometric waits that are too rare to matter."""
    check_strategy(problem, strategy)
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


def _bottom_states(chain: Chain) -> list[np.ndarray]:
    is_used = np.asarray(chain.probability) > 0
    count, label = connected_components(is_used, connection="strong")
    leaves = (is_used & (label[:, None] != label[None, :])).any(axis=1)
    return [np.flatnonzero(label == k) for k in np.setdiff1d(np.arange(count), label[leaves])]


def _is_cycle(chain: Chain, states: np.ndarray) -> bool:
    is_used = chain.probability[states] > 0
    lingers = chain.linger is not None and chain.linger[states][is_used].any()
    return bool(is_used.sum() == len(states) and not lingers)


def _score_cycle(
    problem: Problem, strategy: Strategy, chain: Chain, states: np.ndarray
) -> StrategyScore:
    """A component that leaves nothing to chance needs no scan, however long the horizon."""
    path = [int(states[0])]
    for _ in states:
        path.append(int(chain.probability[path[-1]].argmax()))
    waits = () if strategy.waits is None else np.asarray(strategy.waits)[path[:-1], path[1:]]
    found = score(problem, Cycle([strategy.nodes[state] for state in path[:-1]], waits))  # type: ignore[arg-type]
    return StrategyScore(
        value=found.value,
        components=(Component(states=tuple(states.tolist()), value=found.value),),
        visit_rates=tuple(len(visits) / found.period for visits in found.visits),
        earnings=found.earnings,
        cost=found.cost,
    )


def _score_random(
    problem: Problem, nodes: np.ndarray, whole: Chain, parts: list[np.ndarray]
) -> list[StrategyScore]:
    """Score components, and again with any slope set apart whose rounding would show."""
    slopes = np.abs(np.asarray(problem.payoffs.slopes))
    scores = _score_by_scan(problem, nodes, whole, parts, np.zeros(len(slopes), dtype=bool))
    is_steep = slopes > _STEEP * min(abs(part.value) for part in scores)
    return _score_by_scan(problem, nodes, whole, parts, is_steep) if is_steep.any() else scores


def _score_by_scan(
    problem: Problem, nodes: np.ndarray, whole: Chain, parts: list[np.ndarray], is_steep: np.ndarray
) -> list[StrategyScore]:
    """Score components in one scan. Steep slopes stay out of it, and are charged by lateness."""
    states = np.concatenate(parts)
    num_moves = int(np.count_nonzero(whole.probability[states]))
    scan_work(problem, tuple(nodes[states].tolist()), num_moves)
    horizons = [problem.horizons[node] for node in set(nodes.tolist())]
    is_cheap = sum(horizons) * len(nodes) ** 2 + len(nodes) ** 3 < _CHEAP_WORK
    if is_cheap and passage.fits(max(horizons), len(nodes)):
        # One shape for all strategies on these states, however they were pruned.
        states, num_moves = np.arange(len(nodes)), len(nodes) ** 2
    chain = _within(whole, states)
    sites = padded_sites(problem, tuple(nodes[states].tolist()))
    sites = sites._replace(slopes=sites.slopes * ~is_steep[np.unique(nodes[states])])
    share, gains = np.zeros((2, len(nodes)))
    with enable_x64(True):
        is_sparse = 2 * num_moves < len(states) ** 2
        lanes = _lanes(chain.probability > 0) if is_sparse else None
        found = _shares_and_gains(chain, sites, lanes, table_shape(sites))
        share[states], gains[states] = jax.device_get(found)
    times, costs, scores = whole.mean_time(), whole.mean_cost(), []
    for part in parts:
        rates = share[part] / (share[part] @ times[part])
        by_node = partial(np.bincount, nodes[part], minlength=problem.num_nodes)
        slope_weights = np.ones(problem.num_nodes)
        for node in np.intersect1d(np.flatnonzero(is_steep), nodes[part]):
            is_own = nodes[part] == node
            late = expected_lateness(_within(whole, part), is_own, problem.horizons[node])
            slope_weights[node] = rates[is_own] @ late[is_own]
        earnings = by_node(weights=rates * gains[part]) + slope_weights * problem.payoffs.slopes
        cost = float(rates @ costs[part])
        value = fsum([*earnings, -cost])
        scores.append(
            StrategyScore(
                value=value,
                components=(Component(states=tuple(part.tolist()), value=value),),
                visit_rates=tuple(by_node(weights=rates).tolist()),
                earnings=tuple(earnings.tolist()),
                cost=cost,
            )
        )
    return scores


def _within(chain: Chain, states: np.ndarray) -> Chain:
    return jax.tree.map(lambda matrix: matrix[np.ix_(states, states)], chain)


def _lanes(is_used: Any) -> passage.Lanes:
    counts = is_used.sum(axis=1)
    rows = -(-counts // _LANE_WIDTH)
    origin = np.repeat(np.arange(len(rows)), rows)
    first = _LANE_WIDTH * (np.arange(len(origin)) - (rows.cumsum() - rows)[origin])
    is_filled = np.arange(_LANE_WIDTH)[None, :] < (counts[origin] - first)[:, None]
    target = np.zeros(is_filled.shape, np.int32)
    target[is_filled] = np.nonzero(is_used)[1]
    spare = (0, -len(origin) % _LANE_STEP)
    cells = (np.pad(matrix, (spare, (0, 0))) for matrix in (target, is_filled))
    arrays: Any = (np.pad(origin, spare, "edge"), *cells)
    return passage.Lanes(*arrays)


@partial(jax.jit, static_argnames="shape")
def _shares_and_gains(
    chain: Chain, sites: Sites, lanes: passage.Lanes | None, shape: tuple[int, int]
) -> tuple[Array, Array]:
    gains = passage.gain_table(sites, *shape).visit_gains(chain, lanes)
    return bottom_components(chain.probability).share, gains
