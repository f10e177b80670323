import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ihrrp_jax as ir
from ihrrp_jax.strategies.patrols.search import PatrolSearch
from tests.rfm.cases import twins


@pytest.fixture
def ring(run):
    """Four places, two minutes apart one way round and three the other."""
    time = 2 * np.roll(np.eye(4), 1, axis=1) + 3 * np.roll(np.eye(4), -1, axis=1)
    nodes = [ir.Node(name) for name in ("gate", "[red]vault", "$yard$", "shed")]
    problem = ir.Problem(nodes, np.where(time, time, np.inf), unit="min")
    ir.save_problem("ring.json", problem)
    ir.save_schedule("cycle.json", problem, ir.Cycle(range(4)))
    return problem


@pytest.mark.slow
def test_evaluate_names_where_and_when_a_cycle_fails(run, ring):
    line = "evaluate ring.json cycle.json --attack-time 6,5min,0.1h,0"
    printed = " ".join(run(f"{line} --out a.svg").out.split())
    assert "[red]vault. A break-in there as the patrol reaches $yard$ at stop 3 is never" in printed
    assert "<svg" in Path("a.svg").read_text()
    facts = json.loads(run(f"{line} --loss 4,1,1,1 --json").out)
    assert (facts["protection"], facts["weakest"]["target"]) == (0.75, "[red]vault")
    assert [node["catch_chance"] for node in facts["nodes"]] == [1, 0, 1, None]


def test_the_value_is_that_of_the_component_that_protects(run):
    strategy = ir.Strategy([0, 0, 1], [1] * 3, moves=[(0, 0), (1, 2), (2, 1)])
    ir.save_strategy("both.json", ir.two_node_problem(), strategy)
    facts = json.loads(run("evaluate two.json both.json --attack-time 2 --json").out)
    assert (facts["protection"], facts["value"]) == (1, 0.5)


@pytest.mark.slow
def test_ctrl_c_writes_the_best_patrol_and_walk_takes_it(run, ring, monkeypatch):
    def interrupted(search, *arguments, **options):
        one_round(search, *arguments, **options)
        signal.raise_signal(signal.SIGINT)

    one_round = PatrolSearch._round
    monkeypatch.setattr(PatrolSearch, "_round", interrupted)
    line = "optimize ring.json --attack-time 5 --time-limit 9000 --out p.json --out p.png --json"
    found = json.loads(run(line, 130).out)
    again = json.loads(run("evaluate ring.json p.json --attack-time 5 --json").out)
    assert 0 == found["cycle_protection"] < found["protection"] <= found["bound"] < 1
    assert again["protection"] == pytest.approx(found["protection"], abs=1e-12)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert "4 of 4 nodes" in run("walk ring.json p.json --duration 8h").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("optimize ring.json --attack-time 5,5", "--attack-time has 2 entries"),
        ("optimize ring.json --attack-time 5,-5,5,5", r"for node '\[red\]vault' is -5"),
        ("optimize ring.json --attack-time 9,9,9,2", "'shed' cannot be reached in time"),
        ("optimize ring.json --attack-time 90s", "'90s', which is 1.5"),
        ("optimize ring.json --attack-time soon", "--attack-time is 'soon'"),
        ("optimize ring.json --attack-time 5 --loss 1,x,1,1", "--loss has 'x'"),
        ("optimize ring.json --sees move", "Give --attack-time"),
        ("optimize ring.json --out p.png", "p.png"),
        ("evaluate ring.json cycle.json --attack-time 5 --out c.json", "c.json"),
    ],
)
def test_bad_flags_are_named(run, ring, line, message):
    assert re.search(message, run(line, 2).err)


@pytest.mark.slow
def test_the_independent_scorer_agrees(shared, tmp_path):
    files = [tmp_path / "problem.json", tmp_path / "strategy.json"]
    for seed, sees in enumerate(("move", "state", "node")):
        problem, strategy, _ = twins(seed)
        ir.save_problem(files[0], problem)
        ir.save_strategy(files[1], problem, strategy)
        command = [sys.executable, shared / "check_catches.py", *files, "9,0,12", sees]
        theirs = float(subprocess.check_output(command))
        assert ir.weak_spot(problem, strategy, [9, 0, 12], sees=sees).protection == pytest.approx(
            theirs
        )
