"""How the search for rotas scales: 2,000 sites with 10 crews against 200 sites with one."""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Rota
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


def generate(num_sites: int, *, seed: int, periods: Sequence[int] = _PERIODS) -> Problem:
    """Towns in a region that grows with their number, to be kept on time with the least driving."""
    rng = np.random.default_rng(seed)
    radius = 40 * np.sqrt(num_sites)  # Like all times, in seconds of driving.
    towns = rng.uniform(-radius, radius, (max(num_sites // _SITES_PER_TOWN, 1), 2))
    sites = rng.choice(towns, num_sites) + rng.normal(0, 240, (num_sites, 2))
    x, y = np.vstack([[0, 0], sites]).T
    driving = np.ceil(np.hypot(x[:, None] - x, y[:, None] - y))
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


def late_and_driving(problem: Problem, rota: Rota) -> tuple[int, float]:
    """How many sites are late or left out, and the minutes of driving a week."""
    scored = score(problem, rota)
    sites = zip(scored.gaps[1:], problem.horizons[1:], strict=True)
    return sum(not gaps or max(gaps) > every for gaps, every in sites), 7 * scored.cost


def _measure(num_sites: int, seconds: float, seed: int) -> Figures:
    problem = generate(num_sites, seed=seed)
    times = []
    for _ in range(
        1 + _REPEATS
    ):  # The first call loads the kernels, which would flatter the ratio.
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
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    print(
        "| Sites | First plan (s) | Late in it | Its driving (min/week) "
        "| Solve (s) | Late | Driving (min/week) | Cycle (days) | Peak memory (MB) |"
    )
    print("| ---: " * 9 + "|")
    first_seconds = []
    for num_sites in options.sites:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            got = process.submit(_measure, num_sites, options.seconds, options.seed).result()
        first_seconds.append(got.first_seconds)
        print(
            f"| {num_sites:,} | {got.first_seconds:.3f} | {got.first_late} "
            f"| {got.first_driving:,.0f} | {got.seconds:.1f} | {got.late} | {got.driving:,.0f} "
            f"| {got.days} | {got.peak_bytes / 1e6:,.0f} |"
        )
    print(f"\nThe larger first plan takes {first_seconds[1] / first_seconds[0]:.1f} times as long.")
