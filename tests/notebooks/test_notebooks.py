"""The notebooks run from top to bottom, and their first cell installs only what it is told to."""

import importlib.util
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


def read(path):
    return nbformat.read(path, as_version=4)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = read(path)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]


def test_are_stored_without_outputs_and_begin_alike():
    notebooks = [read(path) for path in NOTEBOOKS]
    assert len(notebooks) == 4
    assert len({notebook.cells[0].source for notebook in notebooks}) == 1
    assert not any(cell.get("outputs") for notebook in notebooks for cell in notebook.cells)


def test_first_cell_installs_a_missing_package_from_the_given_source(monkeypatch, tmp_path):
    first_cell, commands = read(NOTEBOOKS[0]).cells[0].source, []
    monkeypatch.setattr(subprocess, "run", lambda command, **_: commands.append(command))
    monkeypatch.delenv("IHRRP_SOURCE", raising=False)
    exec(first_cell, {})

    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(RuntimeError, match="Set SOURCE"):
        exec(first_cell, {})
    assert not commands

    # To pip, a bare name would mean a package of that name, and not the folder.
    (tmp_path / "clone").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IHRRP_SOURCE", "clone")
    exec(first_cell, {})
    assert [Path(command[-1]) for command in commands] == [tmp_path.resolve() / "clone"]
