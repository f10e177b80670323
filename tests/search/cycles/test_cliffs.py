import numpy as np
import pytest

import ihrrp_jax as ir
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.runtime.curves import curves_of
from ihrrp_jax.search.cycles.cliffs import cliffs, with_ramps
from ihrrp_jax.search.cycles.search import _CycleSearch
from ihrrp_jax.search.parallel import run_parallel


def window(gap, pay):
    return ir.Payoff([(gap - 1, 0), (gap, pay), (gap * 8 // 7, pay), (gap * 3 // 2, 0)])


def test_a_cliff_becomes_a_ramp_and_nothing_else_changes():
    nodes = [ir.Node("a", window(100, 50)), ir.Node("b", ir.Payoff.pro_rata(every=9, pay=3))]
    curves = curves_of(ir.Problem(nodes, np.ones((2, 2))))
    ramps = with_ramps(curves, 0.25)
    assert ramps.start.tolist() == [0, 75, 100, 114, 150, 0, 9]
    assert ramps.rise[:3].tolist() == [0, 2, 0]
    assert (ramps.height == curves.height).all()
    assert all(map(np.array_equal, with_ramps(curves, 0.0), curves))


def test_concave_payoffs_have_no_cliffs():
    assert not len(cliffs(curves_of(ir.vending_problem(20))))


def test_what_ramps_pay_is_never_taken_for_a_value():
    rng = np.random.default_rng(0)
    nodes = [ir.Node(str(v), window(gap, gap // 2)) for v, gap in enumerate([40, 60, 90, 120] * 3)]
    problem = ir.Problem(nodes, rng.integers(3, 20, (12, 12)), wait=rng.random((12, 12)) < 0.5)
    search, values = _CycleSearch(problem, 2, seed=0, starts=[], construct=True), []

    def compare(progress):
        values.append((progress.value, search.scored_value()))

    run_parallel(search, Budget(iterations=400_000, progress=compare))
    assert any(elite.had_ramps for elite in search.pool)
    assert [found for found, _ in values] == pytest.approx([true for _, true in values])
