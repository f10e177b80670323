"""What was released keeps working: names, arguments, flags and stored files."""

import json
from pathlib import Path

import pytest

import ihrrp_jax as ir
from tests.release.interface import PINNED, interface

FILES = Path(__file__).with_name("files")


def test_the_interface_is_the_pinned_one():
    pinned, present = set(PINNED.read_text().splitlines()), set(interface())
    assert not pinned - present, "These were released, and must keep working."
    assert not present - pinned, "Pin these with `python -m tests.release.interface`."


def test_every_public_name_has_a_docstring_and_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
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
        ("v1-cycle.strategy", ir.load_strategy),
    ],
)
def test_a_stored_answer_keeps_its_value(name, load):
    problem = ir.load_problem(FILES / f"{name.partition('.')[0]}.problem.json")
    path = FILES / f"{name}.json"
    stored = json.loads(path.read_bytes())["value"]
    assert ir.evaluate(problem, load(path, problem)) == pytest.approx(stored, rel=1e-9)
