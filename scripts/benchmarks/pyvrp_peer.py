"""PyVRP as a peer on problems where every site is due once, in all or in each pattern of days.

Such a problem is plain vehicle routing, with a vehicle for each crew on each day.
"""

import argparse
import math
from dataclasses import replace

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from ihrrp_jax.model.files.problem_json import load_problem
from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.node import FLEET_FIELDS, given_fields
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.score import score

_FINE = 10_000  # PyVRP takes whole numbers. Costs that are not whole are scaled, and loads alike.
_SITE_RULES = {"load", "hours", "needs"}
_SHIFT, _DAY = 8 * 3_600, 86_400


def solve_with_pyvrp(problem: Problem, *, seconds: float, seed: int) -> Rota:
    """PyVRP's best rota, with its default settings. It searches on one core."""
    rules = FleetRules.of(problem)
    sites, pools = np.flatnonzero(rules.is_site).tolist(), _pools(rules)
    data = _routing_problem(rules, sites, pools)
    solution = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    if not solution.is_feasible():
        raise RuntimeError(f"PyVRP found no plan that keeps every rule in {seconds} s.")
    days: list[list[list[int] | Route]] = [[] for _ in range(rules.pattern_days)]
    for route in solution.routes():
        crew, day = pools[route.vehicle_type()].pop(0)
        stops = [sites[stop.idx] for stop in route if stop.is_client()]
        timed = Route(crew, stops, leave=route.start_time())
        days[day].append(timed if rules.has_fleet else stops)
    return Rota(days)


def weekly_driving(problem: Problem, rota: Rota) -> float:
    """What the moves of a rota cost per pattern of days. Every site must be on time."""
    rules, scored = FleetRules.of(problem), score(problem, rota)
    for v, gaps in enumerate(scored.gaps):
        if rules.is_site[v] and not (gaps and max(gaps) <= rules.pattern_days):
            raise ValueError(f"{problem.names[v]} is late, so the driving cannot be compared.")
    return scored.cost * rules.pattern_days


def jobs_driving(
    problem: Problem,
    spans: list[tuple[int, int]],
    workdays: list[int],
    crews: int,
    seconds: float,
    seed: int,
) -> int:
    """PyVRP's seconds of driving for one-off jobs, each due in a span of days.

    All days lie on one clock, with vehicles for each, so a span is a time window.
    """
    service = np.array([int(node.service) for node in problem.nodes])
    driving = (problem.time - service[:, None]) * ~np.eye(len(service), dtype=bool)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(node.lon, node.lat) for node in problem.nodes],
        clients=[
            pyvrp.Client(
                v, service_duration=service[v], tw_early=a * _DAY, tw_late=b * _DAY + _SHIFT
            )
            for v, (a, b) in enumerate(spans, start=1)
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[
            pyvrp.VehicleType(crews, tw_early=day * _DAY, tw_late=day * _DAY + _SHIFT)
            for day in workdays
        ],
        distance_matrices=[driving],
        duration_matrices=[driving],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    assert best.is_feasible()
    return best.distance()


def _pools(rules: FleetRules) -> list[list[tuple[int, int]]]:
    """For each kind of vehicle, its crews on each of their days."""
    pools: dict[Crew, list[tuple[int, int]]] = {}
    for day, c in np.argwhere(rules.works.T).tolist():
        pools.setdefault(replace(rules.crews[c], name="pool", days=None), []).append((c, day))
    return list(pools.values())


def _check_plain(rules: FleetRules, sites: list[int]) -> None:
    problem = rules.problem
    bare = [
        replace(crew, end=None, days=None, capacity=(), longest=None, skills=())
        == Crew(crew.name, start=crew.start, hours=crew.hours)
        for crew in rules.crews
    ]
    is_plain = (
        all(problem.horizons[v] == rules.pattern_days for v in sites)
        and rules.is_open[sites].all()
        and all(bare)
        and all(len(set(rules.windows[v])) == len(rules.windows[v][0]) == 1 for v in sites)
        and all(given_fields(node, FLEET_FIELDS).keys() <= _SITE_RULES for node in rules.nodes)
        and (problem.has_move | np.eye(problem.num_nodes, dtype=bool)).all()
    )
    if not is_plain:
        raise ValueError(
            "PyVRP needs sites due once a pattern on any day, all moves, and no rule of a fleet "
            "but bases, hours, the longest duty, skills, fixed loads and one window a site."
        )


def _routing_problem(
    rules: FleetRules, sites: list[int], pools: list[list[tuple[int, int]]]
) -> pyvrp.ProblemData:
    _check_plain(rules, sites)
    problem, nodes, bases = rules.problem, rules.nodes, np.flatnonzero(~rules.is_site).tolist()
    is_move = ~np.eye(problem.num_nodes, dtype=bool)
    scale = 1 if (problem.move_cost == np.round(problem.move_cost)).all() else _FINE
    # PyVRP picks neighbours by cost and by time, and expects service apart from the latter.
    service = np.array([int(node.service) for node in nodes]) * rules.is_site
    latest = max(crew.hours[1] for crew in rules.crews)
    lacks_skills, profiles = np.unique(~rules.has_skills.T, axis=0, return_inverse=True)

    def by_profile(matrix: np.ndarray) -> list:
        """A move to a site that needs other skills is longer than any route."""
        too_long = max(latest, int(matrix.max()) * len(matrix)) + 1
        return [np.where(lacks, too_long, matrix) * is_move for lacks in lacks_skills]

    def client(v: int) -> pyvrp.Client:
        opens, closes = rules.windows[v][0][0]
        load = [math.ceil(each * scale) for each in rules.load(v, rules.pattern_days)]
        return pyvrp.Client(
            v, load, service_duration=service[v], tw_early=opens, tw_late=min(closes, latest)
        )

    def vehicles(count: int, c: int) -> pyvrp.VehicleType:
        crew = rules.crews[c]
        return pyvrp.VehicleType(
            count,
            capacity=[math.floor(each * scale) for each in crew.capacity],
            start_depot=bases.index(rules.start[c]),
            end_depot=bases.index(rules.end[c]),
            tw_early=crew.hours[0],
            tw_late=crew.hours[1],
            shift_duration=crew.longest_duty,
            profile=profiles[c],
        )

    return pyvrp.ProblemData(
        locations=[pyvrp.Location(*node.xy or (node.lon or 0, node.lat or 0)) for node in nodes],
        clients=list(map(client, sites)),
        depots=[pyvrp.Depot(v) for v in bases],
        vehicle_types=[vehicles(len(pool), pool[0][0]) for pool in pools],
        distance_matrices=by_profile(np.round(problem.move_cost * scale).astype(np.int64)),
        duration_matrices=by_profile(problem.time - service[:, None]),
    )


def main(arguments: list[str]) -> None:
    """Print PyVRP's driving on each given problem."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", help="problem files")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    print("| Problem | PyVRP's driving |\n| --- | ---: |")
    for problem in map(load_problem, options.problems):
        rota = solve_with_pyvrp(problem, seconds=options.seconds, seed=options.seed)
        print(f"| {problem.name} | {weekly_driving(problem, rota):.0f} |")
