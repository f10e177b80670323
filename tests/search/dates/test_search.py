"""The search on dates by itself: pins, repeatability and stopping."""

import threading
from dataclasses import replace

import numpy as np

from ihrrp_jax import Crew, Fleet, Node, Payoff, Problem, Route
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.dates.problem import DatedProblem, DatedSite, Owed
from ihrrp_jax.search.dates.search import search_dates

DAYS, SIZE = 6, 13
PAYOFF = Payoff([(7, 0)], slope=-10_000)


def jobs(**first_site):
    """Twelve jobs on any of six days, of which two crews can each make three a day."""
    xy = np.random.default_rng(0).integers(0, 30, (SIZE, 2))
    cost = np.abs(xy[:, None] - xy).sum(axis=2)
    nodes = [Node("base"), *(Node(f"job {v}", PAYOFF) for v in range(1, SIZE))]
    crews = [Crew(name, start="base", hours=(0, 550)) for name in "AB"]
    rules = FleetRules.of(Problem(nodes, cost + 100, move_cost=cost, shifts=Fleet(crews)))
    terms = {"payoff": PAYOFF, "due": 7, "period": 7, "ranges": [Owed(0, DAYS - 1)]}
    sites = [DatedSite(node=v, is_open=np.ones(DAYS, bool), **terms) for v in range(1, SIZE)]
    return DatedProblem(
        rules=rules,
        weekdays=np.arange(DAYS),
        first_weekday=0,
        works=np.ones((2, DAYS), bool),
        sites=[replace(sites[0], **first_site), *sites[1:]],
        start=[[]] * DAYS,
    )


def visits(found):
    return sorted((v, d, r.crew) for d, routes in enumerate(found.days) for r in routes for v in r)


def test_a_seed_and_iterations_repeat_the_routes():
    first, again = (search_dates(jobs(), Budget(iterations=500), seed=3) for _ in range(2))
    assert first.days == again.days and [v for v, *_ in visits(first)] == list(range(1, SIZE))


def test_a_pinned_visit_stays_where_an_announced_one_would_give_way():
    for pinned, stays in (((), False), ([5], True)):
        problem = jobs(announced={5: 1}, pinned=pinned, ranges=[Owed(0, DAYS - 1, due=0)])
        problem = replace(problem, start=[*[[]] * 5, [Route(1, [1])]], announced_days=DAYS)
        found = search_dates(problem, Budget(iterations=500), seed=0)
        assert (visits(found)[0] == (1, 5, 1)) == stays


def test_a_stopped_search_still_serves_everyone():
    budget = Budget(time_limit=3_600)
    budget.stop = threading.Event()
    budget.stop.set()
    found = search_dates(jobs(), budget, seed=0)
    assert found.stop_reason is StopReason.INTERRUPTED and len(visits(found)) == SIZE - 1
