"""Fleets in the model: the scorer, the files, and what refuses them."""

import json
import pickle
import runpy
from dataclasses import replace
from fractions import Fraction

import jax
import numpy as np
import pytest
from hypothesis import given

import ihrrp_jax as ir
from ihrrp_jax.model.files.problem_json import problem_to_bytes
from tests.random_fleets import random_fleet_problem, random_rota, rota_text
from tests.random_problems import random_shift_problem, seeds
from tests.search.brute_force_fleet import best_fleet_rota

YARD, TIP, BIN, SHOP = range(4)


def small_problem(crew=None, site=None, pattern_days=2):
    """Every move takes 10 and costs 1. A visit to the bin pays 100, and the shop pays nothing."""
    nodes = [
        ir.Node("yard"),
        ir.Node("tip", unload=True),
        ir.Node("bin", ir.Payoff([(0, 100)]), **{"service": 4} | (site or {})),
        ir.Node("shop", load=0.2),
    ]
    van = ir.Crew("van", **{"start": "yard", "hours": (0, 100)} | (crew or {}))
    fleet = ir.Fleet([van, replace(van, name="lorry")], pattern_days=pattern_days)
    return ir.Problem(nodes, np.full((4, 4), 10), move_cost=np.ones((4, 4)), shifts=fleet)


def first_day(*stops, **options):
    return ir.Rota([[ir.Route(0, stops, **options)], []])


def on_days(*days, length=2):
    return ir.Rota([[ir.Route(0, [BIN])] * (day in days) for day in range(length)])


PAID = {"route_cost": 5, "time_cost": 0.5, "regular": 30, "overtime_cost": 2}
LUNCH = {"time_cost": 1, "break_length": 7, "break_window": (25, 28)}
TWO_WINDOWS = {"hours": [[(0, 12), (40, 50)], []]}


@pytest.mark.parametrize(
    ("crew", "site", "rota", "cost"),
    [
        (PAID, None, first_day(BIN), 2 + 5 + 20 * 0.5),
        (PAID, TWO_WINDOWS, first_day(BIN, leave=3), 2 + 5 + 47 * 0.5 + 17 * 2),
        (PAID, TWO_WINDOWS, first_day(BIN, leave=30), 2 + 5 + 20 * 0.5),
        (LUNCH, None, first_day(BIN, leave=8), 2 + 20),  # Back as the window ends.
        (LUNCH, None, first_day(BIN, leave=28), 2 + 20),
        (LUNCH, None, first_day(BIN, leave=14, break_after=1), 2 + 27),
        (LUNCH, None, first_day(BIN, break_after=1), 2 + 25 + 7),  # It waits for the window.
        ({"capacity": 0.3}, {"load": 0.1}, first_day(BIN, SHOP), 3),
        ({"capacity": 2}, {"load_per_day": 1}, first_day(BIN, TIP, SHOP), 4),
        ({"capacity": 1}, {"load_per_day": 9, "load_limit": 1}, first_day(BIN), 2),
        ({"end": "tip", "returns_empty": True}, None, first_day(BIN, TIP), 3),
    ],
)
def test_values_worked_by_hand(crew, site, rota, cost):
    assert ir.evaluate(small_problem(crew, site), rota) == pytest.approx((100 - cost) / 2)


@pytest.mark.parametrize(
    ("crew", "site", "rota", "fault"),
    [
        ({"days": [1]}, None, first_day(BIN), "does not work"),
        ({"hours": (5, 99)}, None, first_day(BIN, leave=4), "leaves at 4"),
        ({"longest": 19}, None, first_day(BIN), "lasts 20"),
        (None, TWO_WINDOWS, first_day(BIN, leave=41), "at 51"),
        (LUNCH, None, first_day(BIN, leave=9), "no break"),
        (LUNCH, None, first_day(BIN, leave=15, break_after=1), "break at 29"),
        ({"capacity": 2}, {"load_per_day": 1}, first_day(BIN, SHOP), "2.2 aboard"),
        ({"returns_empty": True}, None, first_day(TIP, BIN), "return empty"),
        (None, {"needs": ["gas"]}, first_day(BIN), "needs 'gas'"),
        (None, None, first_day(BIN, YARD), "a base"),
        (None, {"patterns": [[0]]}, on_days(0, length=4), "none of its patterns"),
        (None, {"same_days": True}, on_days(0, 3, length=4), "days change"),
        (None, {"min_gap": 2}, on_days(0, 3, length=4), "gap of 1"),
        (None, {"same_crew": True}, ir.Rota([[ir.Route(c, [BIN])] for c in (0, 1)]), "2 crews"),
    ],
)
def test_a_broken_rule_is_named(crew, site, rota, fault):
    with pytest.raises(ir.InputError, match=fault):
        ir.evaluate(small_problem(crew, site), rota)


@pytest.mark.slow
def test_the_scorer_agrees_with_the_independent_checker(shared):
    checker, verdicts = runpy.run_path(str(shared / "check.py")), []
    for seed in range(60):
        problem = random_fleet_problem(seed)
        document = json.loads(problem_to_bytes(problem), parse_float=Fraction)
        rotas = [random_rota([seed, draw], problem) for draw in range(25)]
        for rota in [best_fleet_rota(problem)[1], *rotas]:
            try:
                value = checker["score"](document, json.loads(rota_text(problem, rota)))
            except checker["Broken"]:
                verdicts.append(False)
                with pytest.raises(ir.InputError):
                    ir.evaluate(problem, rota)
            else:
                verdicts += [True] * any(rota.days)
                assert ir.evaluate(problem, rota) == pytest.approx(float(value))
    assert 100 < sum(verdicts) < len(verdicts) - 100


@given(seeds)
def test_the_brute_force_is_scored_at_its_own_value(seed):
    problem = random_fleet_problem(seed)
    value, rota = best_fleet_rota(problem)
    assert ir.evaluate(problem, rota) == pytest.approx(value)
    assert ir.evaluate(problem, ir.Rota(rota.days * 2)) == pytest.approx(value)


def test_files_are_read_as_they_were_written(tmp_path):
    for seed in range(15):
        problem = random_fleet_problem(seed, chance=0.5)
        rota = best_fleet_rota(problem, [1])[1]
        ir.save_problem(tmp_path / "problem.json", problem)
        ir.save_schedule(tmp_path / "rota.json", problem, rota)
        again = ir.load_problem(tmp_path / "problem.json")
        assert (again.nodes, again.shifts) == (problem.nodes, problem.shifts)
        assert problem_to_bytes(again) == problem_to_bytes(problem)
        assert ir.load_schedule(tmp_path / "rota.json", again) == rota


@pytest.mark.parametrize(
    ("problem", "version"), [(random_shift_problem(0), 1), (small_problem(), 2)]
)
def test_only_a_fleet_is_written_in_version_2(problem, version, tmp_path):
    ir.save_problem(tmp_path / "problem", problem)
    ir.save_schedule(tmp_path / "schedule", problem, ir.Rota([[], []]))
    for kind in ("problem", "schedule"):
        assert json.loads((tmp_path / kind).read_text())["format"] == f"ihrrp-{kind}/{version}"


def test_a_problem_with_a_fleet_is_a_pytree_that_pickles_and_hashes():
    problem = random_fleet_problem(1, chance=0.6)
    leaves, structure = jax.tree.flatten(problem)
    copies = [pickle.loads(pickle.dumps(problem)), jax.tree.unflatten(structure, leaves)]
    for again in [*copies, jax.jit(lambda same: same)(problem)]:
        assert problem_to_bytes(again) == problem_to_bytes(problem)
        assert hash(jax.tree.structure(again)) == hash(structure)
        assert hash((again.shifts, again.nodes)) == hash((problem.shifts, problem.nodes))
    assert jax.tree.structure(small_problem()) != jax.tree.structure(small_problem(PAID))


@pytest.mark.parametrize(
    ("kind", "right", "wrong", "message"),
    [
        ("problem", '"start": "yard"', '"start": "yrad"', r"fleet\[0\].start.*mean 'yard'"),
        ("problem", '"end": "tip"', '"end": "Tip"', r"fleet\[0\].end.*mean 'tip'"),
        ("problem", '"time_cost"', '"timecost"', r"fleet\[0\].*mean 'time_cost'"),
        ("problem", '"window"', '"windows"', "break.*mean 'window'"),
        ("problem", '"unload"', '"unloads"', r"nodes\[1\].*mean 'unload'"),
        ("problem", '"lorry"', '"van"', "repeats 'van'"),
        ("problem", '"capacity": [3]', '"capacity": [3, 1]', "every kind of load"),
        ("problem", "problem/2", "problem/1", "ihrrp-problem/2"),
        ("schedule", '"van"', '"vam"', r"days\[0\]\[0\].crew.*mean 'van'"),
        ("schedule", '"bin"', '"bins"', r"stops\[0\].*mean 'bin'"),
        ("schedule", '"leave"', '"leaves"', "mean 'leave'"),
    ],
)
def test_a_mistake_in_a_file_is_named_with_its_cure(kind, right, wrong, message, tmp_path):
    problem = small_problem(LUNCH | {"end": "tip", "capacity": 3})
    ir.save_problem(tmp_path / "problem", problem)
    ir.save_schedule(tmp_path / "schedule", problem, first_day(BIN, leave=1))
    (tmp_path / kind).write_text((tmp_path / kind).read_text().replace(right, wrong))
    with pytest.raises(ir.InputError, match=message):
        ir.load_schedule(tmp_path / "schedule", ir.load_problem(tmp_path / "problem"))


def test_a_rule_of_fleets_is_refused_without_one():
    nodes, shifts = [ir.Node("yard"), ir.Node("bin", load=1)], ir.Shifts(length=9, crews=[1])
    with pytest.raises(ir.InputError, match=r"nodes\[1\].load needs a fleet"):
        ir.Problem(nodes, np.ones((2, 2)), depot="yard", shifts=shifts)


@pytest.mark.parametrize(
    "call",
    [
        lambda problem: ir.solve(problem, method="exact"),
        lambda problem: ir.solve(problem, method="paper"),
        lambda problem: ir.optimize(problem, steps=1),
        lambda problem: ir.sweep(problem, steps=1),
        lambda problem: ir.stack_problems([problem]),
        lambda problem: ir.evaluate(problem, ir.Cycle([YARD, BIN])),
    ],
)
def test_what_needs_a_cycle_refuses_a_fleet(call):
    with pytest.raises(ir.InputError, match="shifts"):
        call(small_problem())
