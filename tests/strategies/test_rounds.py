"""The rounds to drive, from Python and from the command line."""

import csv
import json
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings

import ihrrp_jax as ir
from ihrrp_jax.cli.app import main
from tests.random_problems import seeds
from tests.rfm.test_sparse import twins

NAMES = ["=1+1", "Gate; [b]", "Hütte"]
NODES = [ir.Node(name, ir.Payoff([(0, 0), (60, 5)]), xy=(i, 0)) for i, name in enumerate(NAMES)]
PROBLEM = ir.Problem(NODES, np.full((3, 3), 10), depot="Hütte", unit="min")
UNIFORM = ir.Strategy([0, 1, 2], np.full((3, 3), 1 / 3), waits=np.eye(3) * 5)


@pytest.mark.slow
@settings(max_examples=6)
@given(seed=seeds)
def test_long_rounds_keep_the_rules_and_the_visit_rates(seed):
    problem, _, strategy = twins(seed)
    rounds = ir.draw_rounds(problem, strategy, 200_000, seed=seed)
    moves, waits = (rounds.nodes[:-1], rounds.nodes[1:]), np.array(rounds.waits)
    assert problem.has_move[moves].all() and problem.can_wait[moves][waits > 0].all()
    assert np.diff(rounds.times).tolist() == (problem.time[moves] + waits).tolist()
    assert rounds.nodes == tuple(strategy.nodes[state] for state in rounds.states)
    rates = np.bincount(rounds.nodes, minlength=3) / 200_000
    np.testing.assert_allclose(rates, ir.score(problem, strategy).visit_rates, atol=0.004)


def test_rounds_are_new_each_time_unless_they_have_a_seed():
    fresh, seeded = (
        [ir.draw_rounds(PROBLEM, UNIFORM, 999, seed=s) for _ in "ab"] for s in (None, 0)
    )
    assert fresh[0] != fresh[1] and seeded[0] == seeded[1]
    assert fresh[0].nodes[0] == 2 and 999 - 15 < fresh[0].times[-1] <= 999


def test_they_start_at_any_state_of_the_depot_or_at_the_given_one():
    cycle = ir.Strategy.from_cycle(PROBLEM, ir.Cycle([0, 2, 1, 2]))
    assert {ir.draw_rounds(PROBLEM, cycle, 0, seed=seed).states for seed in range(20)} == {
        (1,),
        (3,),
    }
    assert ir.draw_rounds(PROBLEM, cycle, 20, state=2).states == (2, 3, 0)
    with pytest.raises(ir.InputError, match="outside the strategy's best"):
        ir.draw_rounds(PROBLEM, ir.Strategy([0, 1], [[0, 1], [0, 1]]), 20, state=0)


def test_the_clock_follows_a_change_of_the_clocks():
    begin = datetime(2030, 3, 31, 1, 50, tzinfo=ZoneInfo("Europe/Prague"))
    rows = ir.draw_rounds(PROBLEM, ir.Strategy([0], [[1]]), 10, begin=begin).rows()
    assert [row["clock"] for row in rows] == ["2030-03-31 01:50", "2030-03-31 03:00"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ir.save_problem("p.json", PROBLEM)
    ir.save_strategy("s.json", PROBLEM, UNIFORM)

    def command(*arguments, status=0):
        with pytest.raises(SystemExit, match=f"^{status}$"):
            main(arguments)
        return capsys.readouterr()

    return command


def test_the_command_writes_the_rounds_that_it_shows(run, tmp_path):
    flags = ("--duration=7h 30min", "--begin=2030-01-07 22:00", "--out=r.csv", "--json")
    stops = json.loads(run("walk", "p.json", "s.json", *flags).out)["stops"]
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
    assert list(rows[0]) == ["stop", "node", "time", "clock", "wait", "travel", "x", "y"]
    assert [int(row["time"]) for row in rows] == [stop["time"] for stop in stops]
    assert {row["node"] for row in rows} <= {"'=1+1", "Gate; [b]", "Hütte"}
    assert 435 < stops[-1]["time"] <= 450 and rows[-1]["clock"].startswith("2030-01-08 05:")
    assert json.loads(run("walk", "p.json", "s.json", *flags).out)["stops"] != stops
    shown = run("walk", "p.json", "s.json", "--duration=400", "--seed=1").out
    assert "Gate; [b]" in shown and "can predict these rounds" in shown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--duration=soon"], "such as 8h"),
        (["--duration=8 parsecs"], "such as 8h"),
        (["--duration=-5"], "such as 8h"),
        (["--duration=1e11"], "more than 1,000,000 stops"),
        (["--duration=9", "--begin=tonight"], "--begin is 'tonight'"),
        (["--duration=9", "--state=3"], "--state is 3"),
        (["--duration=9", "--out=s.json"], "is an input"),
    ],
)
def test_bad_flags_are_refused(run, flags, message):
    assert message in run("walk", "p.json", "s.json", *flags, status=2).err


@pytest.mark.slow
@pytest.mark.parametrize("start", ["s.json", "cycle.json"])
def test_optimize_grows_from_either_kind_of_file(run, start):
    ir.save_schedule("cycle.json", PROBLEM, ir.Cycle([0, 1, 2]))
    flags = (f"--start={start}", "--entropy=0.5", "--steps=8", "--out=grown.json", "--json")
    grown = json.loads(run("optimize", "p.json", *flags).out)
    again = json.loads(run("evaluate", "p.json", "grown.json", "--json").out)
    assert again["entropy"] == pytest.approx(grown["entropy"]) and again["entropy"] >= 0.5
    assert again["value"] == pytest.approx(grown["value"])
    assert all(0 < node["guess_chance"] <= 1 for node in again["nodes"])
    shown = run("evaluate", "p.json", "grown.json").out
    assert "bits a move" in shown and "Guessed" in shown
    assert "more than 1.5849 bits" in run("optimize", "p.json", "--entropy=2", status=2).err


def test_a_sparse_strategy_comes_back_from_its_file(tmp_path):
    path, moves = tmp_path / "s.json", [(1, 0), (0, 1), (0, 1), (0, 1)]
    parallel = ir.Strategy([0, 1], [1, 0.5, 0.25, 0.25], waits=[0, 0, 7, 7], moves=moves)
    ir.save_strategy(path, PROBLEM, parallel)
    loaded = ir.load_strategy(path, PROBLEM)
    assert (list(loaded.moves), loaded.waits.tolist()) == ([(0, 1), (0, 1), (1, 0)], [0, 7, 0])
    assert ir.evaluate(PROBLEM, loaded) == pytest.approx(ir.evaluate(PROBLEM, parallel))
    ir.save_strategy(path, PROBLEM, UNIFORM.to_sparse())
    assert ir.load_strategy(path, PROBLEM) == UNIFORM
    assert ir.load_strategy(path, PROBLEM, sparse=True) == UNIFORM.to_sparse()
