"""A strategy's exact value keeps its digits beside a steep slope."""

import pytest
from hypothesis import given

import ihrrp_jax as ir
from ihrrp_jax.evaluation import scoring
from tests.random_problems import seeds
from tests.rfm.cases import one_shape_problem
from tests.rfm.oracle import oracle_value, random_strategy


def problem_with(slope, deadline):
    base = ir.Node("base", ir.Payoff([(deadline, 0)], slope=slope))
    sites = [ir.Node(name, ir.Payoff([(1, 1)])) for name in ("near", "far")]
    return ir.Problem([base, *sites], [[1, 3, 7], [3, 1, 1], [7, 1, 1]])


@pytest.mark.parametrize("slope", [-1e6, -1e9, -1e15])
@pytest.mark.parametrize(("deadline", "far"), [(14, 0.3), (13, 1e-17)])
def test_a_return_to_base_is_charged_only_when_it_is_late(slope, deadline, far):
    strategy = ir.Strategy([0, 1, 2], [[0, 1 - far, far], [1, 0, 0], [1, 0, 0]])
    expected = (1 + slope * far * (14 - deadline)) / (6 + 8 * far)
    value = ir.evaluate(problem_with(slope, deadline), strategy)
    assert value == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("density", [0.2, 0.7])
@given(seed=seeds)
def test_charging_every_slope_by_lateness_agrees_with_the_oracle(density, seed):
    problem = one_shape_problem(seed)
    strategy = random_strategy(seed + 1, problem, density=density)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scoring, "_STEEP", 0)
        value = ir.evaluate(problem, strategy)
    assert value == pytest.approx(oracle_value(problem, strategy), abs=1e-9)
