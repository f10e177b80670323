"""The benchmark for a GPU runs, in its small size, where only the JAX half's libraries are."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
OTHERS = ("numba", "highspy", "matplotlib", "typer", "rich", "platformdirs", "requests", "pip")


def test_it_runs_without_the_other_libraries_and_installs_nothing(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys\nsys.modules.update(dict.fromkeys({OTHERS}))"
    )
    variables = {"PYTHON": sys.executable, "PYTHONPATH": tmp_path, "IHRRP_ENV": tmp_path / "env"}
    variables["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"  # Compiling is nearly all that it does.
    command = ["bash", ROOT / "scripts/benchmark", "gpu", "--small"]
    ended = subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, timeout=280
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
    errors = re.findall(r"^\| .*gradient \| (\S+) \| (\S+) \|", ended.stdout, re.MULTILINE)
    assert len(errors) == 4 and all(
        float(double) < float(single) < 2e-3 for double, single in errors
    )
    assert "1.42 ± 0.51" in ended.stdout and "Runs a second" in ended.stdout
    assert not (tmp_path / "env").exists()
