"""Limits on a route's stops, driving and distance, in the scorer, the files and the search."""

from dataclasses import replace

import jax
import numpy as np
import pytest

from ihrrp_jax import Crew, Fleet, InputError, Node, Payoff, Problem, Rota, Route, score
from ihrrp_jax.model.files.problem_json import load_problem, problem_to_bytes, save_problem
from ihrrp_jax.model.problem import checked_problem
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.problem_data import ProblemData
from tests.cases import first_fast
from tests.random_fleets import Dice, random_fleet_problem
from tests.search.rotas.test_fleets import search

BOTH = Rota([[Route(0, [1, 2, 3])]])


def lane(distance=((0, 7, 7, 7),) * 4, **limits):
    """Two sites and a tip. Each move is 5 of driving and 7 long."""
    daily = Payoff.pro_rata(every=1, pay=100)
    nodes = [Node("yard"), Node("a", daily, service=3), Node("b", daily), Node("tip", unload=True)]
    time = [[5 + node.service] * 4 for node in nodes]
    fleet = Fleet([Crew("van", start="yard", hours=(0, 99), **limits)], pattern_days=1)
    return Problem(nodes, time, distance=distance, shifts=fleet)


@pytest.mark.parametrize(
    ("key", "used"), [("max_stops", 2), ("max_driving", 20), ("max_distance", 21)]
)
def test_a_route_may_reach_a_limit_and_not_pass_it(key, used, tmp_path):
    save_problem(path := tmp_path / "p.json", lane(**{key: used}))
    assert score(load_problem(path), BOTH).value == 200
    save_problem(path, lane(**{key: used - 1}))
    with pytest.raises(InputError, match=f"is 1 over the {key} of 'van'"):
        score(checked_problem(jax.tree.map(np.copy, load_problem(path))), BOTH)


def test_limits_show_only_where_they_are_set():
    assert "max_" not in repr(lane().shifts)
    assert repr(lane(max_stops=2).shifts.crews[0]).endswith("overtime_cost=0.0, max_stops=2)")
    assert not any(word in problem_to_bytes(lane(None)) for word in (b"max_", b"distance"))


def test_a_limit_on_distance_needs_whole_distances():
    with pytest.raises(InputError, match="Give distance too"):
        lane(None, max_distance=9)
    with pytest.raises(InputError, match=r"distance\[0\]\[0\]"):
        lane(np.full((4, 4), 0.5))


@pytest.mark.parametrize("limit", [{"max_stops": 1}, {"max_driving": 14}, {"max_distance": 13}])
def test_the_search_serves_what_a_limit_leaves_room_for(limit):
    assert score(lane(**limit), search(lane(**limit), 200)).value == 100


def limited(seed):
    problem = random_fleet_problem(seed, num_sites=4 + seed % 9, num_crews=1 + seed % 4)
    dice = Dice(seed, 0.6)
    ranges = {"max_stops": (0, 3), "max_driving": (4, 14), "max_distance": (5, 25)}
    crews = [
        replace(crew, **dice.keep(**{key: dice.between(*span) for key, span in ranges.items()}))
        for crew in problem.shifts.crews
    ]
    return Problem(
        problem.nodes,
        np.where(problem.has_move, problem.time, np.inf),
        move_cost=problem.move_cost,
        distance=dice.rng.integers(0, 9, problem.time.shape),
        shifts=replace(problem.shifts, crews=crews),
    )


@pytest.mark.parametrize("seed", first_fast(range(60)))
def test_every_plan_keeps_the_limits_beside_all_other_rules(seed):
    """`score` raises on a broken rule."""
    data = ProblemData.of(problem := limited(seed))
    if len(data.sites):
        annealer = Annealer(data, min(1 + seed % 3, data.most_patterns), new_rng(seed))
        for cooling in np.linspace(0, 1, 8):
            annealer.advance(50, cooling=cooling, strictness=cooling)
            best = annealer.finish()
            assert score(problem, best.to_rota(data)).value == pytest.approx(best.value)
