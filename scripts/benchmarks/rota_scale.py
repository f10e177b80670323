"""How the search for rotas scales: 2,000 sites with 10 crews against 200 sites with one.

The larger size is also run with unlike crews, loads that grow, tips and breaks.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Rota, Schedule
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.rotas import search_rota
from ihrrp_jax.search.solver import solve

_SITES_PER_CREW = 200
_SITES_PER_TOWN = 50
_PERIODS = (4, 7, 7, 14, 14, 21, 28, 28)
_SHIFT_SECONDS = 8 * 3600
_LATE_FEE = 10_000  # Per day, against a cost of 1 for a minute of driving.
_REPEATS = 7
_CREWS = ("alike", "unlike")


class Figures(NamedTuple):
    """What one size of problem took and gave. Driving is in minutes a week."""

    first_seconds: float
    first_late: int
    first_driving: float
    seconds: float
    late: int
    driving: float
    days: int
    peak_bytes: int


def _places(rng: np.random.Generator, num_sites: int) -> Float[np.ndarray, "sites 2"]:
    radius = 40 * np.sqrt(num_sites)  # Like all times, in seconds of driving.
    towns = rng.uniform(-radius, radius, (max(num_sites // _SITES_PER_TOWN, 1), 2))
    return rng.choice(towns, num_sites) + rng.normal(0, 240, (num_sites, 2))


def _driving(places: Float[np.ndarray, "nodes 2"]) -> Float[np.ndarray, "nodes nodes"]:
    x, y = places.T
    return np.ceil(np.hypot(x[:, None] - x, y[:, None] - y))


def generate(num_sites: int, *, seed: int, periods: Sequence[int] = _PERIODS) -> Problem:
    """Towns in a region that grows with their number, to be kept on time with the least driving."""
    rng = np.random.default_rng(seed)
    driving = _driving(np.vstack([[0, 0], _places(rng, num_sites)]))
    service = np.append(0, 60 * rng.integers(6, 16, num_sites))
    nodes = [Node("depot")] + [
        Node(f"site {v}", Payoff([(every, 0)], slope=-_LATE_FEE), service=service[v])
        for v, every in enumerate(rng.choice(periods, num_sites), start=1)
    ]
    crews = [max(num_sites // _SITES_PER_CREW, 1)] * 5 + [0, 0]
    return Problem(
        nodes,
        np.maximum(driving + service[:, None], 1),
        move_cost=driving / 60,
        depot="depot",
        shifts=Shifts(length=_SHIFT_SECONDS, crews=crews),
    )


def generate_fleet(num_sites: int, *, seed: int) -> Problem:
    """Such a region with bins that fill by the day, tips, and crews of which no two are alike."""
    rng = np.random.default_rng(seed)
    num_crews = max(num_sites // _SITES_PER_CREW, 1)
    nodes = [Node(f"base {c}") for c in range(num_crews)]
    nodes += [Node(f"tip {t}", service=600, unload=True) for t in range(num_crews // 3 + 1)]
    sites = _places(rng, num_sites)
    driving = _driving(np.vstack([rng.choice(sites, len(nodes)), sites]))
    for v, every in enumerate(rng.choice(_PERIODS, num_sites)):
        rules: dict[str, Any] = {
            "service": 60 * rng.integers(5, 13),
            "load": 2,
            "load_per_day": rng.integers(10, 40) // every + 1,
            "load_limit": 60,
            "needs": ["crane"] * (rng.random() < 0.1),
        }
        nodes.append(Node(f"site {v}", Payoff([(every, 0)], slope=-_LATE_FEE), **rules))
    crews = []
    for c in range(num_crews):
        first = 1800 * (c % 3)
        crews.append(
            Crew(
                f"crew {c}",
                start=f"base {c}",
                days=range(5) if c % 5 < 4 else range(1, 6),
                hours=(first, first + _SHIFT_SECONDS + 3600),
                longest=_SHIFT_SECONDS + 1800,
                capacity=(400, 600, 900, 500)[c % 4],
                skills=["crane"] * (c % 2 == 0),
                break_length=1800,
                break_window=(first + 3 * 3600, first + 5 * 3600),
            )
        )
    service = np.array([node.service for node in nodes])
    times = np.maximum(driving + service[:, None], 1)
    return Problem(nodes, times, move_cost=driving / 60, shifts=Fleet(crews))


def count_late(problem: Problem, rota: Schedule) -> int:
    """How many sites are left out, or have a gap beyond their payoff's last point."""
    sites = zip(problem.nodes, score(problem, rota).gaps, strict=True)
    return sum(not gaps or max(gaps) > node.payoff.horizon for node, gaps in sites if node.payoff)


def late_and_driving(problem: Problem, rota: Rota) -> tuple[int, float]:
    """How many sites are late or left out, and the minutes of driving a week."""
    return count_late(problem, rota), 7 * score(problem, rota).cost


def _measure(num_sites: int, crews: str, seconds: float, seed: int) -> Figures:
    problem = (generate if crews == "alike" else generate_fleet)(num_sites, seed=seed)
    times = []
    # The first call loads the kernels, which would flatter the ratio.
    for _ in range(1 + _REPEATS):
        began = time.perf_counter()
        first, _ = search_rota(problem, Budget(iterations=0), seed=seed)
        times.append(time.perf_counter() - began)
    result = solve(problem, time_limit=seconds, seed=seed)
    assert isinstance(result.schedule, Rota)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Figures(
        statistics.median(times[1:]),
        *late_and_driving(problem, first),
        result.seconds,
        *late_and_driving(problem, result.schedule),
        days=len(result.schedule),
        peak_bytes=peak if sys.platform == "darwin" else 1024 * peak,
    )


def main(arguments: list[str]) -> None:
    """Measure each size in a fresh process, and print a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, nargs=2, default=(200, 2000))
    parser.add_argument("--crews", nargs="+", choices=_CREWS, default=_CREWS)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    print(
        "| Sites | Crews | First plan (s) | Late in it | Its driving (min/week) "
        "| Solve (s) | Late | Driving (min/week) | Cycle (days) | Peak memory (MB) |"
    )
    print("| ---: " * 10 + "|")
    first_seconds = []
    cases = [*((size, "alike") for size in options.sites), (options.sites[1], "unlike")]
    for num_sites, crews in (case for case in cases if case[1] in options.crews):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            got = process.submit(_measure, num_sites, crews, options.seconds, options.seed).result()
        first_seconds.append(got.first_seconds)
        print(
            f"| {num_sites:,} | {crews} | {got.first_seconds:.3f} | {got.first_late} "
            f"| {got.first_driving:,.0f} | {got.seconds:.1f} | {got.late} | {got.driving:,.0f} "
            f"| {got.days} | {got.peak_bytes / 1e6:,.0f} |"
        )
    if "alike" in options.crews:
        ratio = first_seconds[1] / first_seconds[0]
        print(f"\nWith alike crews, the larger first plan takes {ratio:.1f} times as long.")
