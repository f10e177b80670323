"""What each move of a graph is worth in the long run: the gradient of value and entropy."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.strategies.growth.graph import Graph
from ihrrp_jax.strategies.growth.scenarios import (
    LONGEST,
    Draws,
    Pays,
    Samples,
    ScenarioSource,
    price_moves,
)

TASKS = 2  # Work is cut into this many parts on any machine, so that a seed repeats its result.
_MOST_LAPS = 200
_FEWEST_DRAWS = 200  # Laps times states. The laps of a small graph vary much, and cost little.
_SCENARIOS, _FEWEST_SCENARIOS = 96, 8
_WORK = 1e8  # About so many nanoseconds for all scenarios of a step.
_IN_USE = 10  # A node whose mean gap is within so many horizons.
_OFTEN = 1.5  # A node whose mean gap is within so many horizons keeps its slope.
_LEAK = 1e-12  # Keeps the equations regular when the chain all but falls apart.


class Balance:
    """The linear equations of a graph's chain, factored once.

    Biases need the factors, and `share` then costs one more solve.
    """

    def __init__(self, graph: Graph) -> None:
        is_away = graph.origin != graph.target
        onward = graph.moves().as_sparse_matrix(graph.probability * is_away)
        # With an extra way out of state 0 the matrix is regular, and its solutions are the chain's.
        exits = graph.means(is_away) + _LEAK
        exits[0] += 1
        self._factors = splu(
            (diags_array(exits) - onward).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        visits = np.maximum(self._factors.solve(np.eye(1, len(exits))[0], "T"), 1e-200)
        self.share: Float[np.ndarray, " states"] = visits / visits.sum()

    def bias(self, reward: Float[np.ndarray, " states"]) -> Float[np.ndarray, " states"]:
        """How much more a walk collects from each state than from others, of a reward per visit."""
        return self._factors.solve(reward - self.share @ reward)


class Prices(NamedTuple):
    """A graph's figures. Value and entropy are joined by a price on a bit, the temperature."""

    value: float  # An estimate.
    entropy: float
    scale: float  # The size of what a move earns and costs.
    time_price: float  # The value, as `pays` counts it.
    share: Float[np.ndarray, " states"]
    is_in_use: Bool[np.ndarray, " nodes"]
    value_bias: Float[np.ndarray, " states"]
    entropy_bias: Float[np.ndarray, " states"]
    move_value: Float[np.ndarray, " moves"]  # With the bias of its target.
    move_cost: Float[np.ndarray, " moves"]
    sampling: ScenarioSource
    pays: Pays
    samples: Samples


def prices_of(
    problem: Problem,
    pays: Pays,
    graph: Graph,
    pool: Executor,
    *,
    effort: int,
    kept: int,
    seed: tuple[int, ...],
) -> Prices:
    """Price a tidied graph on `effort` times the usual scenarios, and keep some of them."""
    ends, balance = (graph.node[graph.origin], graph.node[graph.target]), Balance(graph)
    time, share = problem.time[ends] + graph.wait, balance.share
    cost = problem.move_cost[ends] + float(problem.wait_cost) * (graph.wait + graph.linger)
    mean_time = share @ graph.means(time + graph.linger)
    gaps = mean_time / np.maximum(np.bincount(graph.node, share, problem.num_nodes), 1e-200)
    is_often = (gaps <= _OFTEN * pays.horizon) & (pays.slope != 0)
    left_out, pays = pays.slope[~is_often].sum(), pays._replace(slope=pays.slope * is_often)

    flow = share[graph.origin] * graph.probability
    lap = mean_time / flow[graph.target <= graph.origin].sum()
    span = np.where(
        is_often, np.maximum(pays.horizon, 2 * gaps), np.minimum(pays.horizon, 4 * gaps)
    )
    unknown = np.where(is_often, gaps, np.minimum(gaps, pays.horizon))
    sampling = ScenarioSource(
        graph.node,
        *_draws(graph, flow, np.minimum(time, LONGEST).astype(np.int64)),
        np.minimum(unknown, LONGEST).astype(np.int32),
        int(min(max(span.max() / lap + 1.9, _FEWEST_DRAWS / len(share)), _MOST_LAPS)),
    )
    each_work = problem.num_nodes * (len(time) + sampling.laps * len(share) / 2)
    scenarios = max(effort * min(int(_WORK / each_work), _SCENARIOS), kept, _FEWEST_SCENARIOS)
    samples = Samples(*np.empty((2, len(share), kept, problem.num_nodes), np.int32))

    def run(task: int) -> np.ndarray:
        sums = np.zeros((2, len(time)))
        scratch = np.empty((2, len(share), problem.num_nodes), np.int32)
        numbers = (scenarios * task // TASKS, scenarios * (task + 1) // TASKS)
        price_moves(sampling, pays, numbers, new_rng(*seed, task), scratch, sums, samples)
        return sums / scenarios

    all_pay, own_pay = sum(pool.map(run, range(TASKS)))  # type: ignore[misc]
    earned = graph.means(own_pay) + pays.final[graph.node]
    time_price = share @ (earned - graph.means(cost)) / mean_time
    cost = cost + time_price * (time + graph.linger)
    value_bias, entropies = balance.bias(earned - graph.means(cost)), graph.entropies()
    by_node = np.bincount(graph.node, share * earned, problem.num_nodes)
    return Prices(
        value=time_price + left_out,
        entropy=share @ entropies,
        scale=np.abs(by_node).sum() + share @ graph.means(np.abs(cost)),
        time_price=time_price,
        share=share,
        is_in_use=gaps <= _IN_USE * pays.horizon,
        value_bias=value_bias,
        entropy_bias=balance.bias(entropies),
        move_value=all_pay - cost + value_bias[graph.target],
        move_cost=cost,
        sampling=sampling,
        pays=pays,
        samples=samples,
    )


def _draws(graph: Graph, flow: np.ndarray, time: np.ndarray) -> tuple[Draws, Draws]:
    order = np.lexsort((-flow, graph.target))
    first = np.searchsorted(graph.target[order], np.arange(len(graph.node) + 1))
    came_by = flow / np.bincount(graph.target, flow)[graph.target]
    return (
        Draws(graph.first(), graph.target, graph.probability, time, graph.linger),
        Draws(first, *(each[order] for each in (graph.origin, came_by, time, graph.linger))),
    )
