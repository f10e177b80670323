"""`even`: the crews' hours and days are close to each other, at a capped and truly told cost."""

import re

import numpy as np
import pytest
from benchmarks.towns import new_sites, write_sites

from ihrrp_jax import plan, score
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.planner.even.dealing import dealt
from ihrrp_jax.planner.even.workload import Workload
from tests.cases import first_fast
from tests.random_fleets import random_fleet_problem
from tests.search.rotas.test_fleets import search

CREWS = [{"name": name, "days": "Mon-Fri"} for name in "ABC"]


@pytest.fixture
def planned(tmp_path):
    """The figures of a town's plan without and with `even`, and the notice of the second."""
    town = write_sites(tmp_path / "town.csv", new_sites(np.random.default_rng(1), range(100), 30))

    def both(fleet=CREWS, iterations=2000, **options):
        options |= {"fleet": fleet, "iterations": iterations, "first_day": "2030-01-07"}
        plans = [plan(town, even=even, **options) for even in (False, True)]
        assert not any(each.troubled_sites for each in plans)
        (notice,) = (text for text in plans[1].terms.notices if "spread the work" in text)
        return *(Workload.of(FleetRules.of(each.problem), each.rota) for each in plans), notice

    return both


def ratio(hours):
    return hours.max() / hours[hours > 0].min()


@pytest.mark.parametrize("iterations", first_fast([0, 2000, 50, 10_000], 2))
def test_the_cost_is_capped_and_told_whatever_the_budget(planned, iterations):
    usual, even, notice = planned(iterations=iterations)
    rise = even.driving / usual.driving - 1
    told = re.search(r"drives (?:no|([\d.]+)%) more", notice)[1]
    assert rise <= 0.1
    assert float(told or 0) == pytest.approx(100 * max(rise, 0), abs=0.1)
    assert even.duties.any(axis=0).all()
    assert ratio(even.duties.sum(axis=0)) < 1.15


@pytest.mark.slow
def test_no_day_is_far_longer_than_the_others(planned):
    usual, even, _ = planned()
    assert even.duties.max() < min(usual.duties.max(), 1.15 * even.duties[even.duties > 0].mean())


@pytest.mark.slow
def test_a_part_time_crew_gets_its_share_and_sites_keep_their_crew(planned):
    _, even, _ = planned([*CREWS[:2], {"name": "C", "days": "Mon-Wed"}], same_crew=True)
    assert ratio(even.duties.sum(axis=0) / [5, 5, 3]) < 1.4


@pytest.mark.slow
def test_a_crew_with_another_base_gets_work(planned):
    far = {"name": "C", "days": "Mon-Fri", "start": "48.16,11.62", "max km": 150}
    usual, even, _ = planned([CREWS[0] | {"start": None, "max km": None}, far])
    assert ratio(even.duties.sum(axis=0)) <= max(ratio(usual.duties.sum(axis=0)), 1.1)
    assert even.duties.any(axis=0).all()


@pytest.mark.slow
def test_wages_are_capped_too(planned):
    fleet = [crew | {"cost per hour": 20 + 20 * i} for i, crew in enumerate(CREWS)]
    usual, even, notice = planned(fleet)
    assert even.scored.cost <= 1.1 * usual.scored.cost
    assert " and costs " in notice


@pytest.mark.parametrize("seed", first_fast(range(80)))
def test_dealing_keeps_every_rule_and_the_value(seed):
    """`score` raises on a broken rule."""
    drawn = random_fleet_problem(seed, num_sites=8, num_crews=4, pattern_days=3, chance=0.15)
    rota = search(drawn, 100)
    after = score(drawn, dealt(FleetRules.of(drawn), rota))
    assert after.value == pytest.approx(score(drawn, rota).value)
