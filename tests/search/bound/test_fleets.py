"""The bound with a fleet: it is true, and knows each base, cost and load."""

import numpy as np
import pytest

from ihrrp_jax import Crew, Fleet, Node, Payoff, Problem, bound
from ihrrp_jax.search.bound import quick_bound, visits
from tests.cases import first_fast
from tests.random_fleets import random_fleet_problem
from tests.search.bound.problems import loaded_problem, unlike_crews_problem
from tests.search.brute_force_fleet import best_fleet_rota

DAILY = Payoff([(1, 0)], slope=-1000)


def far_sites(*sites, crews=({},), pattern_days=1, tip=False):
    """Moves among sites take and cost 1, and moves to or from the yard and the tip 10."""
    nodes = [Node("yard"), Node("tip", unload=tip)]
    nodes += [Node(f"s{v}", **{"payoff": DAILY} | site) for v, site in enumerate(sites)]
    time = np.ones((len(nodes), len(nodes)))
    time[:2] = time[:, :2] = 10
    fleet = [
        Crew(f"c{c}", **{"start": "yard", "hours": (0, 99)} | own) for c, own in enumerate(crews)
    ]
    return Problem(nodes, time, move_cost=time, shifts=Fleet(fleet, pattern_days=pattern_days))


def optimum(problem, longest_cycle):
    repetitions = range(1, longest_cycle // problem.shifts.pattern_days + 1)
    return best_fleet_rota(problem, repetitions)[0]


@pytest.mark.parametrize("seed", first_fast(range(90)))
def test_no_rota_beats_the_bound(seed):
    problem = random_fleet_problem(seed, chance=[0.1, 0.3, 0.5][seed % 3], has_gains=seed % 4 == 0)
    assert optimum(problem, 4) - 1e-13 <= bound(problem) <= quick_bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_bound_holds_where_capacity_cuts_bite(seed):
    problem = loaded_problem(seed)
    assert optimum(problem, 4) - 1e-13 <= bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("has_room", [True, False])
def test_the_bound_holds_for_unlike_crews(monkeypatch, seed, has_room):
    if not has_room:  # To tell the weekdays of any but the first sites.
        monkeypatch.setattr(visits, "_MOST_DATED_GAPS", 20)
    problem = unlike_crews_problem(seed)
    assert optimum(problem, 4 + seed % 2 * 2) - 1e-13 <= bound(problem)


VAN = {"capacity": 1}
GAS = {"skills": ["gas"]}
WAGES = {"route_cost": 7, "time_cost": 0.5, "regular": 15, "overtime_cost": 2}
LUNCH = {"hours": (0, 30), "time_cost": 1, "break_length": 5, "break_window": (10, 15)}
TWO_DAYS = Payoff([(2, 0)], slope=-1000)
WEEKLY = Payoff([(7, 0)], slope=-1000)


@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (far_sites({}, crews=[WAGES]), 20 + 7 + 10 + 10),
        (far_sites({}, {}, crews=[{"route_cost": 9}, {"end": "tip", "route_cost": 2}]), 21 + 2),
        (far_sites({"needs": ["gas"]}, crews=[{}, {"skills": ["gas"], "route_cost": 9}]), 20 + 9),
        (far_sites({}, crews=[{"returns_empty": True}], tip=True), 30),
        # 1.2 vans of load take two trips, from the yard or by way of the tip.
        (far_sites(*[{"load": 0.4}] * 3, crews=[VAN, VAN]), 41),
        (far_sites(*[{"load": 0.4}] * 3, crews=[VAN], tip=True), 41),
        (far_sites({"load": 0.1}, {"load": 0.2}, crews=[{"capacity": 0.3}]), 21),
        (far_sites({"patterns": [[0, 1]]}, pattern_days=2), 20),
        (far_sites({"payoff": WEEKLY, "patterns": [[0, 3]]}, pattern_days=7), 40 / 7),
        (far_sites({"payoff": Payoff([(0, 26)]), "min_gap": 3}), -2),
        (far_sites({"payoff": Payoff([(0, 0), (7, 700)]), "load_per_day": 0.5}, crews=[VAN]), -90),
        # A crew cannot use another's skill, room or hours.
        (far_sites({"needs": ["gas"]}, {"needs": ["oil"]}, crews=[GAS, {"skills": ["oil"]}]), 40),
        (far_sites({"needs": ["gas"]}, {"load": 2}, crews=[GAS | VAN, {"capacity": 2}]), 40),
        (far_sites({"needs": ["gas"]}, {}, crews=[GAS | {"hours": (0, 20)}, {}]), 40),
        (far_sites({"needs": ["gas"]}, crews=[GAS, {"hours": (0, 5)}]), 20),
        # Sites that take turns need no second trip, although together they would.
        (far_sites(*[{"payoff": TWO_DAYS, "load": 0.5, "min_gap": 2}] * 4, crews=[VAN]), 21),
    ],
)
def test_the_bound_meets_optima_worked_by_hand(problem, cost):
    assert bound(problem) == pytest.approx(-cost)


def test_a_break_that_no_long_route_avoids_is_paid():
    """The route costs 45 with its break. The programme mixes it with a shorter one without."""
    assert bound(far_sites({}, crews=[LUNCH])) == pytest.approx(-42.5)


def test_routes_of_tips_alone_may_pay():
    nodes = [Node("yard", unload=True)]
    fleet = Fleet([Crew("van", start="yard", hours=(0, 10))], pattern_days=1)
    assert bound(Problem(nodes, [[2]], move_cost=[[-3]], shifts=fleet)) == pytest.approx(15)
