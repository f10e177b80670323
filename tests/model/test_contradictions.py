"""Sites that cannot be served are named, and no call that can be made is ruled out."""

import numpy as np
import pytest
from hypothesis import given

import ihrrp_jax as ir
from ihrrp_jax.model.contradictions import can_serve, contradiction_notices, contradictions
from ihrrp_jax.model.fleet_rules import FleetRules
from tests.random_fleets import random_fleet_problem
from tests.random_problems import seeds
from tests.search.brute_force_fleet import best_fleet_rota

WEEKLY = ir.Payoff.pro_rata(every=7, pay=70, late_fee=1)


def problem_with(*sites, time=10, **both):
    """A van from Monday to Wednesday, and a lorry on Thursday and Friday."""
    both = {"start": "yard", "hours": (0, 100)} | both
    crews = [
        ir.Crew("van", days=[0, 1, 2], capacity=5, skills=["gas"], **both),
        ir.Crew("lorry", days=[3, 4], capacity=8, skills=["crane"], **both),
    ]
    nodes = [ir.Node("yard"), *(ir.Node(f"s{i}", WEEKLY, **site) for i, site in enumerate(sites))]
    return ir.Problem(nodes, np.broadcast_to(time, (len(nodes),) * 2), shifts=ir.Fleet(crews))


@pytest.mark.parametrize(
    ("site", "options", "rule", "words"),
    [
        ({"needs": ["cranes"]}, {}, "needs", "Did you mean 'crane'"),
        ({"needs": ["crane", "gas"]}, {}, "needs", "no one crew"),
        ({"days": []}, {}, "days", "every day"),
        ({"days": [5, 6]}, {}, "days", "Sat and Sun"),
        ({"days": [0], "needs": ["crane"]}, {}, "days", "no crew with its skills"),
        ({"load": 9.5}, {}, "capacity", "'lorry', holds 8. Add 1.5"),
        ({"load": 6, "needs": ["gas"]}, {}, "capacity", "'van', holds 5. Add 1"),
        ({"load_per_day": 3, "min_gap": 3}, {}, "capacity", "9 after 3 days"),
        ({"load_per_day": 1, "days": [0]}, {}, "capacity", "7 after 7 days"),
        ({"load_per_day": 2, "patterns": [[0, 3]]}, {}, "capacity", "too much for Mon"),
        ({}, {"longest": 19}, "distance", "at least 20"),
        ({}, {"time": np.inf}, "distance", "No moves"),
        ({"open": (91, 200)}, {}, "hours", "Widen its hours"),
        ({}, {"returns_empty": True}, "returns_empty", "nowhere to unload"),
        ({"patterns": [[0, 3]], "days": [0, 1]}, {}, "patterns", "Thu, when it is closed"),
        ({"patterns": [[0, 5], [6]]}, {}, "patterns", "Sat, when no crew"),
        ({"patterns": [[]]}, {}, "patterns", "no pattern with a day"),
        ({"patterns": [[0, 1]], "min_gap": 2}, {}, "min_gap", "gap of 1 day"),
        ({"patterns": [[0, 3]], "same_crew": True}, {}, "same_crew", "no one crew"),
    ],
)
def test_the_rule_and_the_cure_are_named(site, options, rule, words):
    (found,) = contradictions(FleetRules.of(problem_with(site, **options)))
    assert (found.node, found.rule) == (1, rule)
    assert words in found.text


def test_a_site_may_be_reached_by_a_detour_alone():
    time = [[1, 10, 500], [500, 1, 10], [10, 500, 1]]
    assert not contradictions(FleetRules.of(problem_with({}, {}, time=time)))


def test_notices_group_their_sites():
    sites = [{"needs": ["oil"]}] * 7 + [{"load": 9 + i} for i in range(5)]
    notices = contradiction_notices(problem_with(*sites, {"load_per_day": 2}, {}))
    assert len(notices) == 5
    assert notices[0].endswith("Likewise 's1', 's2', 's3', 's4' and 2 more sites.")
    assert notices[3].endswith("Likewise 's10' and 's11'.")
    assert notices[4].startswith("'s12' must be served before it is due. Its load is 14 after 7")


@given(seeds)
def test_no_call_of_a_valid_rota_is_ruled_out(seed):
    problem = random_fleet_problem(seed, chance=0.4)
    rules = FleetRules.of(problem)
    table = can_serve(rules)
    for day, routes in enumerate(best_fleet_rota(problem)[1].days):
        for route in routes:
            assert table[list(route), route.crew, day % rules.pattern_days].all()
    barred = np.flatnonzero(rules.is_site & ~table.any(axis=(1, 2)))
    assert [each.node for each in contradictions(rules)] == barred.tolist()
