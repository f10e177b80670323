"""Costs on problems with a fleet, against the `reference.csv` in their folder.

A cost is the full pay less the value, over one pattern of days. A problem's family is its name up
to the first hyphen.
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.rota_scale import count_late
from benchmarks.runs import print_table, run_command
from benchmarks.trials import (
    Job,
    Row,
    Runs,
    add_options,
    check,
    matches,
    read_references,
    run_jobs,
    solve_file,
)
from ihrrp_jax import Problem, load_problem, save_problem
from ihrrp_jax.model.fleet_rules import FleetRules

_SECONDS = {"waste": 20.0}
_USUAL_SECONDS = 60.0
_LAST_DIGIT = 0.01  # Of a published cost.


class _Case(NamedTuple):
    name: str
    full_pay: float  # Per day, if each site is served just as it is due.
    pattern_days: int
    has_growing_loads: bool
    reference: dict[str, str]

    @property
    def family(self) -> str:
        return self.name.partition("-")[0]

    @property
    def target(self) -> float:
        return self.cost(float(self.reference["reference"]))

    @property
    def is_proven(self) -> bool:
        return self.reference["bound"] == self.reference["reference"]

    def cost(self, value: float) -> float:
        return (self.full_pay - value) * self.pattern_days

    def beats_published(self, cost: float) -> bool:
        return self.reference["source"] == "published" and cost < self.target - _LAST_DIGIT

    def costs(self, runs: Runs, solver: str = "ihrrp") -> list[float]:
        return [self.cost(value) for value in runs.column(self.name, "value", solver)]

    def gap(self, runs: Runs, solver: str = "ihrrp") -> float:
        return fmean(self.costs(runs, solver)) / self.target - 1

    def least_cost(self, runs: Runs) -> float:
        return self.cost(max(runs.column(self.name, "bound")))


def _options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser, seeds=3, pyvrp=["mdvrp-*", "windows-*"])
    parser.add_argument("--seconds", type=float, help="default: 60, and 20 for waste-*")
    parser.add_argument("--keep", type=Path, help="a folder for schedules below a published cost")
    parser.add_argument("--iterations", type=int, default=400_000, help="of the runs for --keep")
    return parser.parse_args(arguments)


def _case(folder: Path, reference: dict[str, str]) -> _Case:
    rules = FleetRules.of(load_problem(folder / f"{reference['problem']}.json"))
    payoffs = [node.payoff for node in rules.nodes if node.payoff]
    full_pay = sum(payoff.points[-1][1] / payoff.horizon for payoff in payoffs)
    grows = any(any(node.load_per_day) for node in rules.nodes)
    return _Case(reference["problem"], full_pay, rules.pattern_days, grows, reference)


def with_fixed_loads(problem: Problem) -> Problem:
    """The problem as other solvers must see it: every visit has the load of a full period."""
    rules = FleetRules.of(problem)
    nodes = [
        replace(node, load=list(map(float, rules.load(v, period))), load_per_day=())
        for v, (node, period) in enumerate(zip(rules.nodes, problem.horizons, strict=True))
    ]
    time = np.where(problem.has_move, problem.time, np.inf)
    return Problem(nodes, time, move_cost=problem.move_cost, shifts=problem.shifts)


def _jobs(options: argparse.Namespace, case: _Case) -> list[Job]:
    limit = options.seconds or _SECONDS.get(case.family, _USUAL_SECONDS)
    solvers = ["ihrrp", *["pyvrp"] * matches(case.name, options.pyvrp)]
    solvers += ["fixed loads"] * case.has_growing_loads
    seeds = range(options.seeds)
    return [
        Job(case.name, each, seed, limit, options.one_core) for seed in seeds for each in solvers
    ]


def _run(options: argparse.Namespace, job: Job) -> Row:
    path = options.folder / f"{job.problem}.json"
    with TemporaryDirectory() as folder:
        if job.solver == "fixed loads":
            fixed, path = with_fixed_loads(load_problem(path)), Path(folder, path.name)
            save_problem(path, fixed)
        problem, rota, row = solve_file(path, job, options.checker)
    return row | {"late": count_late(problem, rota)}


def _kept_row(options: argparse.Namespace, case: _Case) -> list[str]:
    """Look for a cost below the published one by counted iterations, which can be repeated."""
    path, iterations = options.folder / f"{case.name}.json", options.iterations
    options.keep.mkdir(parents=True, exist_ok=True)
    for seed in range(options.seeds):
        out = options.keep / f"{case.name}-seed{seed}-iterations{iterations}.json"
        ran = run_command("solve", path, "--iterations", iterations, "--seed", seed, "--out", out)
        check(options.checker, path, out)
        if case.beats_published(cost := case.cost(ran["value"])):
            return [case.name, f"{case.target:,.2f}", f"{cost:,.2f}", str(seed), f"{iterations:,}"]
        out.unlink()
    return [case.name, f"{case.target:,.2f}", "not repeated", "", f"{iterations:,}"]


def _problem_row(runs: Runs, case: _Case) -> list[str]:
    costs, least = case.costs(runs), case.least_cost(runs)
    figures = (case.target, fmean(costs), min(costs), max(costs), least)
    late, wall = (max(runs.column(case.name, key)) for key in ("late", "wall"))
    ending = (f"{case.gap(runs):+.2%}", f"{late:.0f}", f"{wall:.1f}")
    return [case.name + "*" * case.is_proven, *(f"{x:,.2f}" for x in figures), *ending]


def _family_row(runs: Runs, cases: list[_Case]) -> list[object]:
    gaps = [case.gap(runs) for case in cases]
    reached = [
        cost <= case.target + _LAST_DIGIT
        for case in cases
        if case.is_proven
        for cost in case.costs(runs)
    ]
    optima = f"{sum(reached)} of {len(reached)}" if reached else ""
    return [cases[0].family, len(cases), f"{fmean(gaps):+.2%}", f"{max(gaps):+.2%}", optima]


def _print_bounds(runs: Runs, proven: list[_Case]) -> None:
    """Where the optimum is known, a gap can be split between the search and the bound."""
    by_search = [case.gap(runs) for case in proven]
    by_bound = [1 - case.least_cost(runs) / case.target for case in proven]
    figures = [f"{f(gaps):.2%}" for gaps in (by_search, by_bound) for f in (fmean, max)]
    header = ["Proven optima", "Search above optimum", "At most", "Bound below optimum", "At most"]
    print_table(header, [[len(proven), *figures]])


def _print_peer(runs: Runs, cases: list[_Case]) -> None:
    solvers = ("ihrrp", "pyvrp")
    gaps = np.array([[case.gap(runs, solver) for solver in solvers] for case in cases])
    rows = [
        [case.name, *(f"{fmean(case.costs(runs, solver)):,.2f}" for solver in solvers)]
        for case in cases
    ]
    pairs = zip([*rows, ["Mean", "", ""]], [*gaps, gaps.mean(axis=0)], strict=True)
    print_table(
        ["Problem", "Our cost", "PyVRP's", "Our gap", "PyVRP's"],
        ([*row, *(f"{gap:+.2%}" for gap in pair)] for row, pair in pairs),
    )


def _loads_row(runs: Runs, case: _Case) -> list[str]:
    ours, fixed = (fmean(case.costs(runs, solver)) for solver in ("ihrrp", "fixed loads"))
    late = max(runs.column(case.name, "late", "fixed loads"))
    return [case.name, f"{ours:,.2f}", f"{fixed:,.2f}", f"{late:.0f}", f"{1 - ours / fixed:.2%}"]


def main(arguments: list[str]) -> None:
    """Print the costs by problem and by family, beside PyVRP's, and beside those of fixed loads."""
    options = _options(arguments)
    references = read_references(options.folder / "reference.csv", options.only)
    cases = [_case(options.folder, row) for row in references.values()]
    cases.sort(key=lambda case: case.family)
    jobs = [job for case in cases for job in _jobs(options, case)]
    runs = run_jobs(options, jobs, partial(_run, options), ["late"])

    header = ["Problem (* proven)", "Reference", "Mean", "Best", "Worst", "Our bound", "Mean gap"]
    print_table([*header, "Most late", "Slowest (s)"], (_problem_row(runs, case) for case in cases))
    families = (list(members) for _, members in groupby(cases, key=lambda case: case.family))
    header = ["Family", "Problems", "Mean gap", "Worst problem's", "Runs at a proven optimum"]
    print_table(header, (_family_row(runs, members) for members in families))
    if proven := [case for case in cases if case.is_proven]:
        _print_bounds(runs, proven)
    compared = (case for case in cases if matches(case.name, options.pyvrp))
    for _, members in groupby(compared, key=lambda case: case.family):
        _print_peer(runs, list(members))
    if growing := [case for case in cases if case.has_growing_loads]:
        header = ["Problem", "Loads by the gap", "Loads of a full period", "Most late", "Saving"]
        print_table(header, (_loads_row(runs, case) for case in growing))
    if options.keep:
        below = (case for case in cases if case.beats_published(min(case.costs(runs))))
        header = ["Problem", "Published", "Kept", "Seed", "Iterations"]
        print_table(header, (_kept_row(options, case) for case in below))
