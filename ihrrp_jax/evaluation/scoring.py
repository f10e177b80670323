"""The exact value of a strategy in double precision, with its parts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import fsum
from typing import Any

import numpy as np

from ihrrp_jax.evaluation.exact_parts import expected_gains, expected_lateness, shares
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.problem import Problem, checked_problem
from ihrrp_jax.model.schedule import Cycle, Schedule
from ihrrp_jax.model.score import Score
from ihrrp_jax.model.score import score as score_schedule
from ihrrp_jax.model.strategy import (
    Component,
    Strategy,
    StrategyScore,
    checked_strategy,
    within,
)
from ihrrp_jax.rfm.chain import numpy_chain
from ihrrp_jax.rfm.fronts import front_of
from ihrrp_jax.rfm.table import check_fits

MAX_WORK = 2 * 10**11  # A few minutes.
_STEEP = 1e5  # A slope so many times the value would leave it fewer than ten digits.


def evaluate(problem: Problem, schedule: Schedule | Strategy) -> float:
    """The exact mean payoff of a cycle, a rota or a strategy.

    >>> from ihrrp_jax import Cycle, two_node_problem
    >>> evaluate(two_node_problem(), Cycle([0, 0, 1], waits=[0, 7, 0]))
    1.2
    """
    return score(problem, schedule).value


def score(problem: Problem, schedule: Schedule | Strategy) -> Score | StrategyScore:
    """The exact value of a cycle, a rota or a strategy, with what each node earns.

    Raises `InputError` if it breaks a rule of the problem.
    """
    if isinstance(schedule, Strategy):
        return evaluate_strategy(problem, schedule)
    return score_schedule(problem, schedule)


def evaluate_strategy(problem: Problem, strategy: Strategy) -> StrategyScore:
    """The exact value of a strategy: that of its best bottom component, in double precision.

    >>> from ihrrp_jax import two_node_problem
    >>> strategy = Strategy([0, 1], [[0.916, 0.084], [1, 0]])
    >>> round(evaluate_strategy(two_node_problem(), strategy).value, 4)
    1.3066
    """
    problem = checked_problem(problem)
    strategy, numbers = checked_strategy(problem, strategy)
    parts = strategy.moves.bottom_states()  # type: ignore[union-attr]
    pieces = [within(strategy, part) for part in parts]
    if random := [piece for piece in pieces if not is_cycle(piece)]:
        nodes = [node for piece in random for node in piece.nodes]
        elimination = sum(front_of(piece.moves).work for piece in random)
        scan_work(problem, nodes, sum(len(piece.probabilities) for piece in random), elimination)
    scores = [
        (_score_cycle if is_cycle(piece) else _score_random)(problem, piece) for piece in pieces
    ]
    ranked = sorted(zip(scores, parts, strict=True), key=lambda pair: -pair[0].value)
    components = tuple(
        Component(states=tuple(numbers[state] for state in part), value=found.value)
        for found, part in ranked
    )
    return replace(ranked[0][0], components=components)


def best_component(problem: Problem, strategy: Strategy) -> tuple[Strategy, np.ndarray]:
    """The best bottom component as a sparse strategy in order, and the numbers of its states."""
    used, numbers = checked_strategy(problem, strategy)
    states, *others = used.moves.bottom_states()  # type: ignore[union-attr]
    if others:
        states = np.searchsorted(numbers, evaluate_strategy(problem, strategy).components[0].states)
    return within(used, states), np.array(numbers)[states]


def scan_work(problem: Problem, nodes: Sequence[int], num_moves: int, elimination: int) -> int:
    """About how many nanoseconds an exact value takes. Raises `InputError` if it is too much."""
    horizons = [problem.horizons[node] for node in set(nodes)]
    check_fits(max(horizons), len(nodes))
    work = sum(horizons) * num_moves + elimination
    if work > MAX_WORK:
        raise InputError(
            f"An exact value for {len(nodes):,} states and horizons up to {max(horizons):,} takes "
            f"{work:.1e} operations, past the limit of {MAX_WORK:.0e}. Use a coarser time unit, "
            "or fewer states."
        )
    return work


def is_cycle(component: Strategy) -> bool:
    """Whether a sparse bottom component leaves nothing to chance."""
    lingers = component.linger is not None and component.linger.any()
    return len(component.probabilities) == len(component.nodes) and not lingers


def _score_cycle(problem: Problem, component: Strategy) -> StrategyScore:
    """A component that leaves nothing to chance needs no scan, however long the horizon."""
    following, path = dict(component.moves), [0]  # type: ignore[arg-type]
    while following[path[-1]]:
        path.append(following[path[-1]])
    waits: Any = () if component.waits is None else component.waits[path]
    found = score_schedule(problem, Cycle([component.nodes[state] for state in path], waits))
    return StrategyScore(
        value=found.value,
        components=(),
        visit_rates=tuple(len(visits) / found.period for visits in found.visits),
        earnings=found.earnings,
        cost=found.cost,
    )


def _score_random(problem: Problem, component: Strategy) -> StrategyScore:
    """Score a component, and again with any slope set apart whose rounding would show."""
    chain, nodes = numpy_chain(problem, component), np.array(component.nodes)
    share, slopes = shares(chain), problem.payoffs.slopes
    rates = share / (share @ chain.mean_time())
    by_node = partial(np.bincount, nodes, minlength=problem.num_nodes)
    cost = float(rates @ chain.mean_cost())

    def earnings_with(is_steep: np.ndarray) -> np.ndarray:
        """Steep slopes stay out of the gains, and are charged by lateness."""
        gains = expected_gains(chain, nodes, replace(problem.payoffs, slopes=slopes * ~is_steep))
        slope_weights = np.ones(problem.num_nodes)
        for node in np.intersect1d(np.flatnonzero(is_steep), nodes):
            late = expected_lateness(chain, nodes == node, problem.horizons[node])
            slope_weights[node] = rates[nodes == node] @ late[nodes == node]
        return by_node(weights=rates * gains) + slope_weights * slopes

    earnings = earnings_with(np.zeros(len(slopes), dtype=bool))
    if (is_steep := np.abs(slopes) > _STEEP * abs(fsum([*earnings, -cost]))).any():
        earnings = earnings_with(is_steep)
    return StrategyScore(
        value=fsum([*earnings, -cost]),
        components=(),
        visit_rates=tuple(by_node(weights=rates).tolist()),
        earnings=tuple(earnings.tolist()),
        cost=cost,
        entropy=float(share @ chain.entropies(component.nodes)),
    )
