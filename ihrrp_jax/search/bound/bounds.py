"""The first bound, which needs no solver, and then better ones while there is time."""

import math
from collections.abc import Iterator

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.bound.allowance import Allowance
from ihrrp_jax.search.bound.cuts import Cuts
from ihrrp_jax.search.bound.cycles import relax_cycles
from ihrrp_jax.search.bound.prices import first_prices, prove
from ihrrp_jax.search.bound.relaxation import Relaxation
from ihrrp_jax.search.bound.rotas import relax_rotas


def quick_bound(problem: Problem) -> float:
    """A finite upper bound that needs no linear programme.

    >>> from ihrrp_jax.model.scenarios import deadline_problem
    >>> round(quick_bound(deadline_problem([2, 4, 4])), 9)
    1.0
    """
    relaxation = next(_relax(problem))
    return prove(relaxation, Cuts.none(len(relaxation.is_base)), first_prices(relaxation)).bound


def upper_bound(problem: Problem, budget: Budget, *, seconds: float | None) -> float:
    """A value that no schedule exceeds. Each improvement is also stored in `budget.bound`.

    It returns when it can improve no more, after `seconds` on the budget's clock, or when the
    budget is spent. With `seconds=None` a fixed amount of work takes the place of `seconds`.

    >>> from ihrrp_jax.model.scenarios import two_node_problem
    >>> round(upper_bound(two_node_problem(), Budget(), seconds=None), 9)
    1.9
    """
    allowance, best, prices = Allowance(budget, seconds, problem.num_nodes), math.inf, None
    for relaxation in _relax(problem):
        prices = first_prices(relaxation, prices.time if prices else None)
        proof = prove(relaxation, Cuts.none(len(relaxation.is_base)), prices)
        best, budget.bound = min(best, proof.bound), min(budget.bound, proof.bound)
        if not allowance.is_spent():
            from ihrrp_jax.search.bound.rounds import better_bounds  # Its solvers are slow to load.

            for bound in better_bounds(relaxation, proof, prices.time, allowance):
                best, budget.bound = min(best, bound), min(budget.bound, bound)
        if allowance.is_spent():
            break
    return best


def _relax(problem: Problem) -> Iterator[Relaxation]:
    return iter([relax_cycles(problem)]) if problem.shifts is None else relax_rotas(problem)
