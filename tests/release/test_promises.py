"""What was released keeps working: names, arguments, flags and stored files."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import ihrrp_jax as ir
from ihrrp_jax.cli.app import main
from tests.project.firm import rows_of
from tests.release import results
from tests.release.interface import PINNED, interface

FILES = Path(__file__).with_name("files")


def test_the_interface_is_the_pinned_one():
    pinned, present = set(PINNED.read_text().splitlines()), set(interface())
    assert not pinned - present, "These were released, and must keep working."
    assert not present - pinned, "Pin these with `python -m tests.release.interface`."


def test_a_plan_gives_back_all_that_it_did():
    pinned, present = set(results.PINNED.read_text().splitlines()), set(results.results())
    assert not pinned - present, "These were released, and must keep working."
    unpinned = set(filter(results.is_written, present - pinned))
    assert not unpinned, "Pin these with `python -m tests.release.results`."


def test_every_public_name_has_a_docstring_and_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/reference/api.md").read_text()
    for name in ir.__all__:
        assert getattr(ir, name).__doc__, name
        assert f"`{name}`" in manual


@pytest.mark.parametrize("path", sorted(FILES.glob("*.problem.json")), ids=lambda path: path.name)
def test_a_stored_problem_opens_whole(path, tmp_path):
    ir.save_problem(tmp_path / "again.json", ir.load_problem(path))
    stored, again = (json.loads(file.read_bytes()) for file in (path, tmp_path / "again.json"))
    assert again | {"format": ""} == stored | {"format": ""}


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("v1-cycle.schedule", ir.load_schedule),
        ("v1-shifts.schedule", ir.load_schedule),
        ("v1-plan.schedule", ir.load_schedule),
        ("v2-fleet.schedule", ir.load_schedule),
        ("v2-plan.schedule", ir.load_schedule),
        ("v1-cycle.strategy", ir.load_strategy),
    ],
)
def test_a_stored_answer_keeps_its_value(name, load):
    problem = ir.load_problem(FILES / f"{name.partition('.')[0]}.problem.json")
    path = FILES / f"{name}.json"
    stored = json.loads(path.read_bytes())["value"]
    assert ir.evaluate(problem, load(path, problem)) == pytest.approx(stored, rel=1e-9)


def test_a_stored_plan_starts_a_new_one_from_its_table():
    stored = FILES / "v1-plan.schedule.json"
    plan = ir.plan(FILES / "v1-plan.sites.csv", start=stored, first_day="2030-01-09", iterations=0)
    value = json.loads(stored.read_bytes())["value"]
    assert ir.evaluate(plan.problem, ir.load_schedule(stored, plan.problem)) == pytest.approx(value)
    assert plan.result.value >= value - 1e-9


def test_a_stored_plan_is_kept():
    stored = FILES / "v1-plan.schedule.json"
    plan = ir.plan(FILES / "v1-plan.sites.csv", keep=stored, first_day="2030-01-09", iterations=0)
    assert not plan.replan.changes and plan.replan.entries
    assert plan.rota == ir.load_schedule(stored, plan.problem)


def test_a_stored_dated_plan_is_kept_with_its_calendar_and_its_past(tmp_path):
    stored, options = FILES / "v2-plan.schedule.json", results.DATED | {"iterations": 0}
    plan = ir.plan(results.SITES, keep=stored, first_day="2030-01-07", **options)
    ir.save_plan(tmp_path / "again.json", plan)
    old, new = (json.loads(file.read_bytes()) for file in (stored, tmp_path / "again.json"))
    assert (new["days"], plan.replan.changes) == (old["days"], ())
    for key in ("day_0", "week_1", "digest", "periods", "last_visits", "calendar"):
        assert new["meta"][key] == old["meta"][key]
    assert [entry.key for entry in plan.replan.entries] == [e[0] for e in old["meta"]["events"]]


def test_a_stored_project_opens_whole_and_goes_on(tmp_path):
    path = shutil.copy(FILES / "v1-project.ihrrp", tmp_path)
    project = ir.Project(path, today="2030-01-21", iterations=100)
    ir.save_plan(tmp_path / "stops.csv", project.plan(first_day="2030-01-07"))
    stored, again = (
        list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))
        for file in (FILES / "v1-project.stops.csv", tmp_path / "stops.csv")
    )
    assert [{key: row[key] for key in stored[0]} for row in again] == stored
    facts = json.loads((FILES / "v1-project.facts.json").read_bytes())
    assert [step.text for step in project.history] == facts["history"]
    assert [list(map(str, line))[:9] for line in project.report().lines] == facts["visits"]
    project.replan(fresh=True).accept()
    stops = {(row["date"], row["site"]) for row in rows_of(project)}
    assert set(map(tuple, facts["pins"])) <= stops
    for _ in range(facts["changes"] + 1):
        project.undo().accept()
    with pytest.raises(ir.InputError, match="no change to undo"):
        project.undo()


@pytest.mark.slow
def test_a_stored_sweep_resumes_without_repeating_a_run(tmp_path, capsys):
    stored = (FILES / "v1-cycle.sweep.csv").read_bytes()
    (table := tmp_path / "runs.csv").write_bytes(stored)
    flags = ["--learning-rate=0.1,0.3", "--memory=1,2", "--steps=5", "--restarts=3", "--json"]
    with pytest.raises(SystemExit, match="0"):
        main(["sweep", str(FILES / "v1-cycle.problem.json"), *flags, f"--out={table}"])
    facts = json.loads(capsys.readouterr().out)
    assert (facts["runs"], facts["resumed"]) == (12, 8)
    assert table.read_bytes().startswith(stored)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["restart"] for row in rows[8:]] == ["2"] * 4


def test_a_sweep_stored_from_python_is_read_whole(tmp_path):
    table = shutil.copy(FILES / "v1-python.sweep.csv", tmp_path)
    options = {"evaluator": "estimate", "points": 32, "dtype": "float32", "out": table}
    found = ir.sweep(ir.two_node_problem(), learning_rate=1, steps=3, restarts=2, seed=5, **options)
    assert found.num_resumed == 2
    assert found.values.tolist() == [[0.7370384415417807, 0.5563470264896728]]


@pytest.mark.slow
def test_a_stored_sweep_gains_its_cycles_and_keeps_its_other_rows(tmp_path):
    table = Path(shutil.copy(FILES / "v1-python.sweep.csv", tmp_path))
    options = {"evaluator": "estimate", "points": 32, "dtype": "float32", "out": table}
    options |= {"learning_rate": 1, "steps": 3, "seed": 5}
    stored = sorted(csv.DictReader(table.read_text().splitlines()), key=lambda row: row["restart"])
    first = ir.sweep(ir.two_node_problem(), restarts=1, cycles=True, **options)
    kept, made = csv.DictReader(table.read_text().splitlines())
    assert kept == stored[1] | {"cycle_value": ""} and made["run_id"] == stored[0]["run_id"]
    assert float(made["value"]) == pytest.approx(float(stored[0]["value"]), rel=1e-4)
    assert float(made["cycle_value"]) == first.cycle_values[0, 0] > first.values[0, 0]
    assert ir.sweep(ir.two_node_problem(), restarts=3, **options).num_resumed == 2
    again = ir.sweep(ir.two_node_problem(), restarts=3, cycles=True, **options)
    assert (again.num_resumed, table.read_text().count("\n")) == (1, 4)


@pytest.mark.slow
def test_a_result_of_train_still_unpacks_to_four():
    trained = ir.train(ir.two_node_problem(), 0, steps=1)
    value, strategy, logits, history = trained
    assert trained._asdict() == {
        "value": value,
        "strategy": strategy,
        "logits": logits,
        "history": history,
    }
    assert trained._replace(value=0)[0] == 0


def test_a_stored_sweep_with_cycles_resumes(tmp_path):
    table = shutil.copy(FILES / "v2-cycles.sweep.csv", tmp_path)
    found = ir.sweep(ir.two_node_problem(), steps=2, restarts=2, cycles=True, out=table)
    assert (found.num_resumed, found.cycle_values.tolist()) == (2, [[1.8, 1.9]])
