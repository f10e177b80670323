import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import jax
import pytest
import typer

import ihrrp_jax as ir
from ihrrp_jax.cli import jax_cache, outputs
from ihrrp_jax.cli.app import app


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["two.json", "vending.json", "shifts.json"])
def test_solve_evaluate_and_bound_agree(run, problem):
    solved = json.loads(run(f"solve {problem} --iterations 2000 --out s.json --json").out)
    saved = json.loads(Path("s.json").read_text())
    evaluated = json.loads(run(f"evaluate {problem} s.json --json").out)
    assert solved["value"] == saved["value"] == evaluated["value"]
    assert solved["bound"] == saved["bound"] >= solved["value"]
    assert json.loads(run(f"bound {problem} --json").out)["bound"] >= solved["bound"] - 1e-9


def test_the_summary_gives_value_cycle_and_each_node(run):
    printed = run("solve two.json").out
    assert re.search(r"Value +1.9 per time unit", printed)
    assert "10 stops in 10 time units" in printed
    assert re.search(r"v +9 +1 ×8, 2 +0.9", printed)
    assert "optimal" in printed


@pytest.mark.slow
def test_the_paper_s_method_finds_the_best_cycle_of_two_nodes(run):
    line = "solve two.json --method paper --restarts 2 --steps 5 --walk-length 10000 --json"
    facts = json.loads(run(line).out)
    assert (facts["value"], facts["method"]) == (pytest.approx(1.9), "paper")


@pytest.mark.slow
def test_pictures_and_a_page_are_written(run):
    run("solve shifts.json --iterations 100 --out a.svg --out a.html --out a.json")
    run("evaluate shifts.json a.json --out b.png")
    assert "<svg" in Path("a.svg").read_text()
    assert "<html" in Path("a.html").read_text()
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")


def test_names_stay_text_in_the_terminal(run):
    node = ir.Node("[red]a\x1b[2J:smile:", ir.Payoff([(1, 1)]))
    ir.save_problem("odd.json", ir.Problem([node], [[1]]))
    printed = run("solve odd.json").out
    assert "[red]a [2J:smile:" in printed
    assert "\x1b" not in printed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.json", "absent.json: cannot be read"),
        ("solve two.json --out two.json", "an input"),
        ("solve two.json --out nowhere/s.json", "cannot be written"),
        ("solve two.json --out s.txt", "extension picks the format"),
        ("solve two.json --out s.ics", "no shifts"),
        ("solve two.json --time-limit nan", "--time-limit is nan"),
        ("solve two.json --iterations -1", "iterations is -1"),
        ("solve two.json --seed -1", "seed is -1"),
        ("solve two.json --steps 3", "only to the method paper"),
        ("solve vending.json --method exact", "states"),
        ("solve shifts.json --method paper", "shifts"),
        ("optimize shifts.json", "shifts"),
        ("evaluate two.json vending.json", "vending.json: format is"),
    ],
)
def test_bad_input_exits_with_2(run, line, message):
    printed = run(line, status=2)
    assert message in printed.err
    assert not printed.out


def test_a_result_that_cannot_be_written_is_rescued(run, monkeypatch, tmp_path):
    def fail(path, _):
        raise ir.InputError(f"{path}: cannot be written (No space left on device).")

    monkeypatch.setattr(outputs, "drafted", fail)
    monkeypatch.setattr(outputs.tempfile, "tempdir", str(tmp_path))
    rescued = re.search(r"safe in (\S+)", run("solve two.json --out s.json", status=2).err)[1]
    assert len(ir.load_schedule(rescued, ir.two_node_problem())) == 10


INTERRUPT_ONCE_UNDER_WAY = """
import os, signal, sys
from ihrrp_jax.cli.app import main
from ihrrp_jax.runtime.budget import Budget

def report(self, fraction, value, notice=None):
    if fraction > 0 and not self.is_interrupted:
        os.kill(os.getpid(), signal.SIGINT)
        os.kill(os.getpid(), signal.SIGINT)  # As `timeout` does.

signal.signal(signal.SIGINT, signal.default_int_handler)
Budget.report = report
main(sys.argv[1:])
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_ctrl_c_writes_the_best_so_far(run):
    arguments = ["solve", "vending.json", "--time-limit", "10000", "--out", "s.json", "--json"]
    command = [sys.executable, "-c", INTERRUPT_ONCE_UNDER_WAY, *arguments]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 130, ended.stderr
    facts, problem = json.loads(ended.stdout), ir.load_problem("vending.json")
    assert facts["stop_reason"] == "interrupted"
    assert ir.evaluate(problem, ir.load_schedule("s.json", problem)) == facts["value"]


def test_help_loads_no_heavy_library():
    program = "import sys, ihrrp_jax.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"jax", "numba", "numpy", "scipy", "matplotlib"} & set(loaded)


@pytest.mark.slow
def test_importing_changes_no_setting():
    program = """
import logging, os, equinox, jax, matplotlib, numba, optax
def settings():
    rc = dict(dict.items(matplotlib.rcParams))
    return dict(jax.config.values), dict(os.environ), rc, logging.root.handlers[:]
before = settings()
from ihrrp_jax import *
assert settings() == before
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.slow
@pytest.mark.parametrize("line", ["solve shifts.json --iterations 9", "bound two.json"])
def test_commands_that_need_no_jax_do_not_load_it(run, line):
    program = "import sys; sys.modules['jaxlib'] = None; import ihrrp_jax.__main__"
    printed = subprocess.check_output([sys.executable, "-c", program, *line.split(), "--json"])
    assert json.loads(printed)["bound"] == json.loads(run(f"{line} --json").out)["bound"]


def test_a_path_in_place_of_a_problem_is_bad_input():
    for call in (ir.solve, ir.bound, lambda path: ir.evaluate(path, ir.Cycle([0]))):
        with pytest.raises(ir.InputError, match="Give a Problem"):
            call("problem.json")


def test_running_out_of_memory_is_told_plainly(run, monkeypatch):
    def fail(_):
        raise MemoryError

    monkeypatch.setattr("ihrrp_jax.model.files.documents.check_json_size", fail)
    assert "out of memory" in run("solve two.json", status=2).err


def test_the_version_is_shown(run):
    assert run("--version").out == f"ihrrp {ir.__version__}\n"


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_switches_take_no_value_in_the_help(run, command):
    printed = run(f"{command} --help").out
    assert "Show this message" in printed
    assert "bool" not in printed.lower()


@pytest.fixture
def denied(tmp_path, monkeypatch):
    """A folder that denies new files as Windows does, where `tempfile` takes that for a clash."""
    folder, attempts, real_open = tmp_path / "denied", [], os.open

    def deny(path, *arguments, **options):
        if not str(path).startswith(str(folder)):
            return real_open(path, *arguments, **options)
        attempts.append(path)
        assert len(attempts) < 10, "It keeps trying."
        raise PermissionError(13, "Access is denied")

    folder.mkdir()
    monkeypatch.setattr(os, "open", deny)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    return folder


def test_an_output_in_a_denied_folder_is_refused_at_once(run, denied):
    assert "Access is denied" in run("solve two.json --out denied/s.json", status=2).err


def test_a_denied_temporary_folder_has_the_result_printed(denied, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(denied))
    with pytest.raises(ir.InputError, match="here it is:\nthe result"):
        outputs.write_outputs([denied / "absent" / "s.json"], {".json": lambda: b"the result"})


def test_a_denied_folder_turns_the_cache_of_programs_off(denied, monkeypatch):
    settings = {}
    monkeypatch.setattr(jax_cache, "user_cache_path", lambda _: denied)
    config = SimpleNamespace(values=defaultdict(str), update=settings.__setitem__)
    monkeypatch.setattr(jax, "config", config)
    jax_cache.use_disk_cache()
    assert settings == {"jax_enable_compilation_cache": False}
