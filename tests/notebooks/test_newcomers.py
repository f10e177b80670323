"""What someone new sees in a notebook, on success and after the usual slips."""

import pytest
from IPython.lib.pretty import pretty

import ihrrp_jax as ir

PROBLEM = ir.two_node_problem()
STRATEGY = ir.Strategy([0, 1], [[0.916, 0.084], [1, 0]])


@pytest.fixture(scope="module")
def training():
    return ir.optimize(PROBLEM, start=ir.solve(PROBLEM).schedule, entropy=0.2, steps=2)


def test_a_training_shows_its_value_first_and_on_one_line(training):
    shown = pretty(training)
    assert shown.startswith(f"Training(value={training.value}") and "\n" not in shown
    assert pretty(training.strategy) in shown
    assert pretty(STRATEGY) == "<Strategy: 2 states, 2 nodes, dense>"


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        (lambda _: ir.evaluate(PROBLEM, ir.solve(PROBLEM)), ".schedule"),
        (lambda training: ir.plot_strategy(PROBLEM, training), ".strategy"),
        (lambda _: ir.plot_map(PROBLEM, STRATEGY), "plot_strategy"),
        (lambda _: ir.Payoff(lambda gap: gap), "from_function"),
        (lambda _: ir.load_schedule(PROBLEM, "cycle.json"), "name of a file"),
        (lambda _: ir.save_plan(PROBLEM, "plan.csv"), "name of a file"),
        (lambda _: ir.Problem(PROBLEM.nodes, [[0, 1], [1, 0]]), "None"),
    ],
)
def test_a_slip_gets_one_line_with_its_cure(training, slip, cure):
    with pytest.raises(ir.InputError) as error:
        slip(training)
    assert cure in str(error.value) and "\n" not in str(error.value)
