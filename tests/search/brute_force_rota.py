"""The best rota of a tiny problem, by trying every one. It shares no code with the search."""

import math
from itertools import combinations, pairwise, permutations

import numpy as np

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.route_times import Rule, route_times
from ihrrp_jax.model.schedule import Route


def subsets(sites):
    return [frozenset(c) for size in range(len(sites) + 1) for c in combinations(sites, size)]


def route_cost(problem, rules, route):
    path = [problem.depot, *route, problem.depot]
    if not all(problem.has_move[v, u] for v, u in pairwise(path)):
        return math.inf
    day = rules.is_open[list(route)].all(axis=0).argmax()  # Its hours are the same on all its days.
    if any(v.rule != Rule.WORKDAY for v in route_times(rules, Route(0, route), day).violations):
        return math.inf
    return sum(problem.move_cost[v, u] for v, u in pairwise(path))


def day_costs(problem, rules, sites):
    """For each day of the pattern, the least cost of every set of sites that it can serve."""
    one_crew = {
        group: min(route_cost(problem, rules, route) for route in permutations(group))
        for group in subsets(sites)
    }
    by_crews = [{group: math.inf if group else 0.0 for group in one_crew}]
    for _ in range(len(rules.crews)):
        fewer = by_crews[-1]
        by_crews.append(
            {
                group: min(cost, *(one_crew[part] + fewer[group - part] for part in subsets(group)))
                for group, cost in fewer.items()
            }
        )
    return [
        {
            group: cost
            for group, cost in by_crews[crews].items()
            if cost < math.inf and all(rules.is_open[v, day] for v in group)
        }
        for day, crews in enumerate(problem.shifts.crews)
    ]


def earnings(payoff, num_days):
    """What a node earns in a cycle, for every set of days, numbered by its bits."""
    totals = [payoff.slope * num_days]
    for bits in range(1, 2**num_days):
        days = [day for day in range(num_days) if bits >> day & 1]
        totals.append(payoff(np.diff([days[-1] - num_days, *days])).sum())
    return np.array(totals)


def best_rota_value(problem, num_days):
    """The best value of a rota of exactly `num_days`. Keep sites times days to about 20."""
    rules = FleetRules.of(problem)
    assert num_days % rules.pattern_days == 0
    sites = [v for v in range(problem.num_nodes) if v != problem.depot]
    options = day_costs(problem, rules, sites) * (num_days // rules.pattern_days)
    # Each day is an axis of these arrays, with an entry for each set of sites.
    total = -sum(np.ix_(*[list(costs.values()) for costs in options]))
    for v in range(problem.num_nodes):
        bits = [[(v in group) << day for group in costs] for day, costs in enumerate(options)]
        total = total + earnings(problem.payoffs.of(v), num_days)[sum(np.ix_(*bits))]
    return float(total.max()) / num_days
