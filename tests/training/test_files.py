"""Strategy files, and the table of a sweep."""

import json

import numpy as np
import pytest

from ihrrp_jax.evaluation.scoring import evaluate_strategy
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.strategy_json import load_strategy, strategy_from_document
from ihrrp_jax.model.scenarios import two_node_problem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.training.optimization import save_strategy
from ihrrp_jax.training.sweep_table import COLUMNS, append_run, resume_runs
from tests.rfm.cases import one_way_problem


def test_saving_keeps_every_move_and_wait(tmp_path):
    problem, path = two_node_problem(), tmp_path / "strategy.json"
    chances = [[0.9, 0.1], [1 - 1e-9, 1e-9]]
    delays = {"waits": [[0, 2], [0, 3]], "linger": [[1e-9, 0.5], [0, 0.5]]}
    save_strategy(path, problem, Strategy([0, 1], chances, memory=[4, 0], **delays))
    document = json.loads(path.read_text())
    assert document["states"] == [["v", 4], ["u", 0]]
    assert document["moves"] == [
        {"from": 0, "to": 0, "p": 0.9, "linger": 1e-9},
        {"from": 0, "to": 1, "p": 0.1, "wait": 2, "linger": 0.5},
        {"from": 1, "to": 0, "p": 1 - 1e-9},
        {"from": 1, "to": 1, "p": 1e-9, "wait": 3, "linger": 0.5},
    ]
    assert document["value"] == evaluate_strategy(problem, load_strategy(path, problem)).value


@pytest.mark.parametrize("rare", [1e-6, 1e-30])
def test_saving_keeps_a_rare_move_that_joins_two_loops(tmp_path, rare):
    problem, path = two_node_problem(), tmp_path / "strategy.json"
    save_strategy(path, problem, Strategy([0, 1], [[1 - rare, rare], [rare, 1 - rare]]))
    # Half of the visits pay 1 and take 1, and the others pay nothing and take 2.
    value = evaluate_strategy(problem, load_strategy(path, problem)).value
    assert json.loads(path.read_text())["value"] == value == pytest.approx(1 / 3, abs=1e-5)


THERE, BACK = {"from": 0, "to": 1, "p": 1}, {"from": 1, "to": 0, "p": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"moves": [THERE | {"p": 0.9}, BACK]}, "state 0 sum to 0.9"),
        ({"moves": [THERE]}, "state 1 sum to 0"),
        ({"moves": [THERE | {"p": float("nan")}, BACK]}, r"moves\[0\].p"),
        ({"moves": [THERE | {"to": 2}, BACK]}, r"moves\[0\].to"),
        ({"moves": [THERE | {"to": 0}, BACK]}, "does not exist"),
        ({"moves": [THERE | {"wait": 1}, BACK]}, "allows no wait"),
        ({"moves": [THERE | {"linger": 0.5}, BACK]}, "allows no wait"),
        ({"moves": [THERE | {"linger": 1}, BACK]}, "never ends"),
        ({"moves": [THERE | {"wait": 0.5}, BACK]}, r"moves\[0\].wait"),
        ({"moves": [THERE | {"lingr": 0}, BACK]}, "Did you mean 'linger'"),
        ({"moves": [THERE, BACK, BACK]}, r"moves\[2\] joins the same"),
        ({"states": [["rich", 0], ["rich", 0]]}, r"states\[1\] repeats"),
        ({"states": [["rich", 0], ["twim", 0]]}, "Did you mean 'twin'"),
        ({"states": []}, "number of states"),
        ({"states": [["rich", i] for i in range(10**5 + 1)]}, "number of states"),
    ],
)
def test_bad_strategies_are_refused_with_their_place(change, message):
    states = [["rich", 0], ["twin", 0]]
    document = {"format": "ihrrp-strategy/1", "states": states, "moves": [THERE, BACK]}
    np.testing.assert_array_equal(strategy_from_document(document, one_way_problem()).nodes, [1, 2])
    with pytest.raises(InputError, match=message):
        strategy_from_document(document | change, one_way_problem())


def test_a_table_cut_anywhere_in_its_last_row_resumes(tmp_path):
    path = tmp_path / "runs.csv"
    resume_runs(path)
    for digit in "01":
        cells = {"problem": '=a,"b"\nc', "status": "ok", "run_id": "r" + digit * 16}
        append_run(path, dict.fromkeys(COLUMNS, 0.5) | cells)
    header, first, last = path.read_bytes().splitlines(keepends=True)
    assert first.startswith(b"\"'=a")
    for cut in range(len(last) + 1):
        path.write_bytes(header + first + last[:cut])
        is_whole = cut >= len(last) - 1
        assert len(resume_runs(path)) == 1 + is_whole
        assert path.read_bytes() == header + first + last * is_whole


def test_another_table_is_left_alone(tmp_path):
    (path := tmp_path / "sites.csv").write_text("name,lat,lon")
    with pytest.raises(InputError, match="would be lost"):
        resume_runs(path)
    assert path.read_text() == "name,lat,lon"
