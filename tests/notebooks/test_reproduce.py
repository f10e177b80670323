"""The quick mode of scripts/reproduce: its report, resuming, and its time budget."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import fmean

import pytest

import ihrrp_jax as ih

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def reproduce(out, *arguments, status=0):
    command = [sys.executable, "-m", "reproduction", "--out", out, *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "scripts")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def first_row(report):
    line = next(line for line in report.splitlines() if line.startswith("| 2 |"))
    return line.strip("| ").split(" | ")


def saved(out, pattern):
    return sorted((out / "quick" / "runs").glob(pattern))


def result(path):
    return json.loads(path.read_text())["result"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduction")
    reproduce(out, "--quick")
    return out


@pytest.fixture
def out(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def test_reports_the_means_of_the_saved_restarts(out):
    report = (out / "quick" / "report.md").read_text(encoding="utf-8")
    runs = [result(path) for path in saved(out, "k02-m1-*")]
    _, strategy, _, _, cycle, _, _, solver, bound = first_row(report)
    assert strategy.startswith(f"{fmean(run['strategy_value'] for run in runs):.2f} ±")
    assert cycle.startswith(f"{fmean(max(run['cycle_values']) for run in runs):.2f} ±")
    assert 0 < float(solver) <= float(bound)
    assert runs[0]["strategy_estimates"] != runs[1]["strategy_estimates"]
    assert "A quick run" in report and "Nothing was left out" in report


def test_repeats_only_what_is_missing_and_says_what_the_budget_left_out(out):
    kept, damaged = saved(out, "k02-m1-*")
    before, stamp = result(damaged), kept.stat().st_mtime_ns
    damaged.write_text("{")
    saved(out, "k02-m2-*")[0].unlink()
    report = reproduce(out, "--quick", "--memory-minutes", "0")
    assert result(damaged)["cycle_values"] == pytest.approx(before["cycle_values"])
    assert kept.stat().st_mtime_ns == stamp
    assert "Left out: memory 2 for k = 2." in report


def test_results_of_other_settings_or_grids_are_not_used(out, tmp_path):
    shutil.copytree(out / "quick", out / "full")
    ih.save_problem(tmp_path / "grid-k02.json", ih.grid_problem(2, seed=1))
    for arguments in ([], ["--quick", "--seed", "1"], ["--quick", "--problems", tmp_path]):
        assert "no finished results" in reproduce(out, "--render", *arguments, status=2)


def test_fills_in_the_docs_page_with_given_solver_results(out, tmp_path):
    page, runs = Path(shutil.copy(ROOT / "docs/research/paper.md", tmp_path)), tmp_path / "runs.csv"
    runs.write_text("problem,seed,value,bound\ngrid-k02,0,1,4\ngrid-k02,1,2,3\nother,0,9,\n")
    before = page.read_text(encoding="utf-8")
    reproduce(out, "--quick", "--render", "--solver-results", runs, "--page", page)
    after = page.read_text(encoding="utf-8")
    assert first_row(after)[-2:] == ["1.500", "3.000"]
    assert after.split("<!-- begin")[0] == before.split("<!-- begin")[0]
    assert after.split("<!-- end")[-1] == before.split("<!-- end")[-1]
    for name in ("convergence", "memory"):
        assert (tmp_path / f"paper-{name}.png").read_bytes().startswith(b"\x89PNG")
