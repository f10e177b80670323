"""Batches: what a run may depend on, what compiles, and the command on devices and processes."""

import csv
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
import time
from functools import cache

import jax
import numpy as np
import pytest

from ihrrp_jax.evaluation.scoring import evaluate_strategy
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.problem_json import save_problem
from ihrrp_jax.model.files.strategy_json import load_strategy
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.scenarios import grid_problem, two_node_problem
from ihrrp_jax.rfm import ascent
from ihrrp_jax.training import processes, sampling
from ihrrp_jax.training.paper import solve_paper
from ihrrp_jax.training.sweep_table import COLUMNS, resume_runs
from ihrrp_jax.training.sweeps import sweep

TWO_NODES = two_node_problem()
COMMAND = [sys.executable, "-m", "ihrrp_jax"]


def pair(horizon, pay):
    nodes = [Node("a", Payoff([(1, 1)])), Node("b", Payoff([(1, 0), (2, 0), (horizon, pay)]))]
    return Problem(nodes, [[1, 2], [1, 1]])


@pytest.mark.slow
def test_a_run_depends_on_neither_neighbours_nor_chunks():
    rates = [1e308, 0.3, 0.1]
    crowd = sweep([pair(7, 9), TWO_NODES], learning_rate=rates, restarts=3, chunk_size=6)
    alone = sweep(TWO_NODES, learning_rate=0.1, restarts=2, chunk_size=1, keep_strategies=True)
    assert list(crowd.axes) == ["problem", "learning_rate", "restart"]
    np.testing.assert_allclose(crowd.values[1, 2, :2], alone.values[0], rtol=1e-9)
    assert [run.is_diverged for run in crowd.runs] == [r.learning_rate > 1 for r in crowd.runs]
    assert np.isfinite(crowd.values).all()
    assert alone.runs[0].value == evaluate_strategy(TWO_NODES, alone.runs[0].strategy).value


@pytest.mark.slow
def test_new_settings_seeds_and_problems_of_one_shape_trace_nothing(monkeypatch):
    traces, objective = [], ascent.value_of
    monkeypatch.setattr(
        ascent, "value_of", lambda *given, **more: traces.append(1) or objective(*given, **more)
    )
    first = sweep(TWO_NODES, restarts=5, chunk_size=5, steps=3)
    assert len(traces) == 1
    changed = {"learning_rate": [0.1, 0.2], "beta1": 0.5, "beta2": 0.99, "start_scale": 2}
    second = sweep([pair(7, 9), pair(12, 3)], restarts=5, chunk_size=5, steps=4, seed=1, **changed)
    assert len(traces) == 1
    assert len({*first.values.flat, *second.values.flat}) == 25


@pytest.mark.slow
def test_single_precision_trains_closely_and_reports_exactly():
    problem = grid_problem(1)
    (run,) = sweep(problem, restarts=1, dtype="float32", keep_strategies=True).runs
    assert run.value == evaluate_strategy(problem, run.strategy).value
    assert run.estimate == pytest.approx(run.value, abs=0.02)
    assert run.value > run.history[0] + 1


@pytest.mark.slow
@pytest.mark.parametrize("is_on_cpu", [True, False])
def test_each_run_has_the_cycle_of_the_paper_s_protocol(monkeypatch, is_on_cpu):
    """Its walk is searched by Numba, or as on an accelerator. A region renumbers its nodes."""
    nodes = [Node("away"), *pair(9, 20).nodes]
    problem = Problem(nodes, [[None, 1, 1], [None, 1, 2], [None, 3, 1]], move_cost=np.eye(3) / 8)
    record = solve_paper(problem, restarts=2, steps=2, memory=2).record
    if not is_on_cpu:
        sample = sampling.sample
        monkeypatch.setattr(sampling, "sample", lambda sizes, _, *rest: sample(sizes, False, *rest))
    found = sweep(problem, restarts=2, steps=2, memory=2, cycles=True, chunk_size=2 - is_on_cpu)
    np.testing.assert_allclose(found.cycle_values[0], record.cycle_values.max(axis=1), rtol=1e-12)
    assert (found.cycle_values > found.values).all()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("commands")
    save_problem(path / "two.json", TWO_NODES)
    return path


@pytest.fixture
def launch(folder):
    started = []

    def start(*arguments, **variables):
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(folder / "cache")} | variables
        command = [*COMMAND, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=folder, env=environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def finished(process, status=0):
    output, errors = process.communicate(timeout=200)
    assert process.returncode == status, errors
    return output


def values_in(path, column="value"):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return [float(row[column]) for row in sorted(rows, key=lambda row: int(row["restart"]))]


@pytest.mark.slow
def test_two_devices_give_the_values_of_one_with_an_unwritable_cache(folder, launch):
    variables = {
        "XLA_FLAGS": "--xla_force_host_platform_device_count=2",
        "JAX_COMPILATION_CACHE_DIR": str(folder / "two.json" / "cache"),
    }
    finished(launch("sweep", "two.json", "--restarts", 11, "--out", "devices.csv", **variables))
    expected = sweep(TWO_NODES).values[0, :11]
    np.testing.assert_allclose(values_in(folder / "devices.csv"), expected, rtol=1e-9)


@pytest.mark.slow
def test_two_processes_give_the_values_of_one(folder, launch):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    command = ["sweep", "two.json", "--restarts", 11, "--out", "processes.csv", "--json"]
    command += ["--cycles", "--steps", 2]
    command += ["--coordinator", address, "--processes", 2, "--process-id"]
    first, second = map(finished, [launch(*command, 0), launch(*command, 1)])
    assert (json.loads(first)["runs"], second) == (11, "")
    expected = sweep(TWO_NODES, steps=2).values[0, :11]
    np.testing.assert_allclose(values_in(folder / "processes.csv"), expected, rtol=1e-9)
    assert json.loads(first)["groups"][0]["cycle_best"] == json.loads(first)["cycle_value"] == 1.9
    assert min(values_in(folder / "processes.csv", "cycle_value")) > 1.5


@pytest.mark.slow
def test_a_process_trains_every_run_if_jax_has_moved_its_private_client(monkeypatch):
    expected = sweep(TWO_NODES, restarts=3, steps=2).values
    monkeypatch.setattr(jax, "process_count", lambda: 2)
    monkeypatch.setattr(jax, "process_index", lambda: 1)
    monkeypatch.setitem(sys.modules, "jax._src.distributed", None)
    monkeypatch.setattr(processes, "_store", cache(processes._store.__wrapped__))
    runpy.run_path(processes.__file__)  # Loading it must not need the name either.
    with pytest.warns(UserWarning, match="each trains every run"):
        np.testing.assert_array_equal(sweep(TWO_NODES, restarts=3, steps=2).values, expected)


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_without_repeats(folder, launch):
    path, restarts = folder / "resumed.csv", 120
    process = launch("sweep", "two.json", "--restarts", restarts, "--chunk-size", 6, "--out", path)
    while process.poll() is None and not (path.exists() and path.read_text().count("\n") > 1):
        time.sleep(0.005)
    process.send_signal(signal.SIGINT)
    assert "same command to resume" in finished(process, 130)
    before = path.read_text()
    resumed = sweep(TWO_NODES, restarts=restarts, chunk_size=6, out=path)
    assert 0 < resumed.num_resumed == before.count("\n") - 1 < restarts
    assert path.read_text().startswith(before)
    assert values_in(path) == resumed.values[0].tolist()
    assert sweep(TWO_NODES, restarts=6, chunk_size=6, steps=3, out=path).num_resumed == 0
    assert any((folder / "cache").iterdir())


@pytest.mark.slow
def test_optimize_writes_a_strategy_of_the_value_that_it_prints(folder, launch):
    facts = json.loads(finished(launch("optimize", "two.json", "--out", "best.json", "--json")))
    saved = load_strategy(folder / "best.json", TWO_NODES)
    assert facts["value"] == pytest.approx(evaluate_strategy(TWO_NODES, saved).value, abs=1e-12)
    assert facts["value"] >= 1.3065


def test_a_table_s_status_is_read_in_any_case_and_never_guessed(tmp_path):
    table, row = (
        tmp_path / "runs.csv",
        "a,0.3,1,0,1.5,1.4,{},0.8,0.7,0.5,2,0,auto,,float64,r" + "0" * 16,
    )
    for status, is_diverged in {" OK": False, "Diverged": True}.items():
        table.write_text("\n".join([",".join(COLUMNS), row.format(status), ",,,", ""]))
        assert list(resume_runs(table).values()) == [(1.5, 1.4, is_diverged, None)]
    table.write_text("\n".join([",".join(COLUMNS), row.format("fine"), ""]))
    with pytest.raises(InputError, match="line 2"):
        resume_runs(table)
