"""The notebooks run from top to bottom, and their first cell installs only what it is told to."""

import importlib.metadata
import importlib.util
import subprocess
import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path
from types import ModuleType

import nbformat
import pytest
from nbclient import NotebookClient
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
COLAB = ROOT / ".ci" / "colab-versions.txt"
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def read(path):
    return nbformat.read(path, as_version=4)


@pytest.mark.slow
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
    assert len(notebooks) == 7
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
    monkeypatch.setitem(sys.modules, "chardet", old := ModuleType("chardet"))
    exec(first_cell, {})
    assert sys.modules.get("chardet") is not old
    assert [Path(command[-1]) for command in commands] == [tmp_path.resolve() / "clone"]


@pytest.mark.parametrize("is_loaded", [True, False])
def test_first_cell_says_to_restart_if_a_loaded_library_changes(monkeypatch, tmp_path, is_loaded):
    (info := tmp_path / "some_library.dist-info").mkdir()
    (info / "top_level.txt").write_text("some_module")

    def install(version):
        (info / "METADATA").write_text(f"Name: Some-Library\nVersion: {version}\n")

    install(1)
    monkeypatch.syspath_prepend(tmp_path)
    if is_loaded:
        monkeypatch.setitem(sys.modules, "some_module", ModuleType("some_module"))
    monkeypatch.setenv("IHRRP_SOURCE", "clone")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: install(2))
    ending = pytest.raises(RuntimeError, match=r"Some-Library.*Restart")
    with ending if is_loaded else nullcontext():
        exec(read(NOTEBOOKS[0]).cells[0].source, {})
    assert importlib.metadata.version("some_library") == "2"


def pins(path):
    return [Requirement(line) for line in path.read_text().splitlines() if line[:1].isalpha()]


def test_the_declared_dependencies_admit_colab_s_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = {r.name.lower(): r.specifier for r in map(Requirement, project["dependencies"])}
    shipped = {pin.name.lower(): next(iter(pin.specifier)).version for pin in pins(COLAB)}
    assert {"jax", "numpy", "numba"} <= wanted.keys() & shipped.keys()
    assert not [
        name for name in wanted.keys() & shipped.keys() if shipped[name] not in wanted[name]
    ]
