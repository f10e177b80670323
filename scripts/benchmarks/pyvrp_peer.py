"""PyVRP as a peer on problems where every site is due once in each pattern of days.

Such a problem is plain vehicle routing, with a vehicle for each crew on each day.
"""

import argparse

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.files.problem_json import load_problem
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score


def solve_with_pyvrp(problem: Problem, *, seconds: float, seed: int) -> Rota:
    """PyVRP's best rota, with its default settings. It searches on one core."""
    rules = CalendarRules.of(problem)
    sites = [v for v in range(problem.num_nodes) if v != rules.depot]
    data = _routing_problem(problem, rules, sites)
    solution = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    if not solution.is_feasible():
        raise RuntimeError(f"PyVRP found no plan that keeps every rule in {seconds} s.")
    days: list[list[list[int]]] = [[] for _ in rules.crews]
    crew_days = np.repeat(np.arange(len(days)), rules.crews)
    for day, route in zip(crew_days, solution.routes(), strict=False):
        days[day].append([sites[stop.idx] for stop in route if stop.is_client()])
    return Rota(days)


def weekly_driving(problem: Problem, rota: Rota) -> float:
    """What the moves of a rota cost per pattern of days. Every site must be on time."""
    rules, scored = CalendarRules.of(problem), score(problem, rota)
    for v, gaps in enumerate(scored.gaps):
        if v != rules.depot and not (gaps and max(gaps) <= len(rules.crews)):
            raise ValueError(f"{problem.names[v]} is late, so the driving cannot be compared.")
    return scored.cost * len(rules.crews)


def _routing_problem(problem: Problem, rules: CalendarRules, sites: list[int]) -> pyvrp.ProblemData:
    is_move = ~np.eye(problem.num_nodes, dtype=bool)
    is_plain = (
        all(problem.horizons[v] == len(rules.crews) for v in sites)
        and rules.is_allowed[sites].all()
        and problem.has_move[is_move].all()
        and (problem.move_cost == np.round(problem.move_cost)).all()
    )
    if not is_plain:
        raise ValueError("PyVRP needs sites due once a pattern on any day, all moves, whole costs.")
    nodes = problem.nodes
    # PyVRP picks neighbours by cost and by time, and expects service apart from the latter.
    service = np.array([int(node.service) for node in nodes])
    service[rules.depot] = 0
    clients = [
        pyvrp.Client(
            v, service_duration=service[v], tw_early=rules.opens[v], tw_late=rules.closes[v]
        )
        for v in sites
    ]
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(*node.xy or (node.lon or 0, node.lat or 0)) for node in nodes],
        clients=clients,
        depots=[pyvrp.Depot(rules.depot)],
        vehicle_types=[pyvrp.VehicleType(rules.crews.sum(), tw_late=rules.closes[rules.depot])],
        distance_matrices=[problem.move_cost.astype(np.int64) * is_move],
        duration_matrices=[(problem.time - service[:, None]) * is_move],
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
