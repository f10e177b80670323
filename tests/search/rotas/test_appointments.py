"""Several crews a day and narrow hours, where routes exchange their ends."""

import numpy as np
import pytest

from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.score import score
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas import anneal, annealer, solution
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.problem_data import ProblemData
from ihrrp_jax.search.rotas.routes import NOWHERE
from ihrrp_jax.search.rotas.timing import waiting_with
from tests.cases import first_fast


def appointments(seed, *, days=1, window=120):
    """Six crews with two bases and a short duty. Some sites need a skill or keep their crew."""
    rng = np.random.default_rng(seed)
    nodes = [Node("east"), Node("west")]
    for v, opens in enumerate(rng.integers(40, 400, 40).tolist()):
        payoff = Payoff.pro_rata(every=days, pay=500, late_fee=500)
        rules = {"needs": ["gas"] * (v % 7 == 0), "same_crew": v % 11 == 0, "load": [1]}
        nodes.append(Node(f"site{v}", payoff, hours=[[(opens, opens + window)]] * days, **rules))
    xy = rng.uniform(0, 40, (len(nodes), 2))
    moves = np.ceil(np.linalg.norm(xy[:, None] - xy, axis=2)) + 10
    van = {"hours": (0, 600), "longest": 330, "capacity": [9], "time_cost": 0.1}
    crews = [
        Crew(f"crew{c}", start=nodes[c % 2].name, skills=["gas"] * (c < 2), **van) for c in range(6)
    ]
    return Problem(nodes, moves, move_cost=moves, shifts=Fleet(crews, pattern_days=days))


def test_only_narrow_hours_and_single_visits_count_as_appointments():
    data = ProblemData.of(appointments(0))
    assert data.has_appointments(1) and not data.has_appointments(2)
    assert not ProblemData.of(appointments(0, window=500)).has_appointments(1)
    assert not data.network.needs_passes


@pytest.mark.parametrize("seed", first_fast(range(6)))
def test_exchanged_ends_keep_every_rule(monkeypatch, seed):
    """`score` raises on a broken rule."""
    monkeypatch.setattr(annealer, "_APPOINTMENTS", annealer._APPOINTMENTS._replace(tail_share=1.0))
    problem = appointments(seed, days=1 + seed % 3)
    data = ProblemData.of(problem)
    search = Annealer(data, 1, new_rng(seed))
    assert data.has_appointments(1)
    for cooling in np.linspace(0, 1, 8):
        search.advance(500, cooling=cooling, strictness=cooling)
        best = search.finish()
        assert score(problem, best.to_rota(data)).value == pytest.approx(best.value)
    assert len(best.visits) >= len(data.sites)


def test_the_waiting_with_one_more_stop_is_that_of_the_new_route():
    data, rng, seen = ProblemData.of(appointments(0)), np.random.default_rng(0), set()
    for _ in range(100):
        node, *others = rng.choice(data.sites, rng.integers(1, 7), replace=False).tolist()
        search = Annealer(data, 1, new_rng(0))
        search._run(anneal.Work(visits=np.array([(0, v) for v in others], np.int64).reshape(-1, 2)))
        network, state, incumbents = search._state
        found, totals = search._workspace.repair.best[0], state.routes.totals[0]
        for found["place"] in range(len(others) + 1):
            waiting = waiting_with(network, state.routes, 0, found["place"], node, NOWHERE)
            solution.insert(network, state, node, found)
            assert waiting == totals["waiting"]
            seen.add((waiting > 0, totals["plain_time_warp"] > 0))
            solution.undo(network, state, incumbents.accepted)
    assert len(seen) == 4
