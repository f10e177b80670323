"""The benchmarks are seldom run, so a renamed function would go unnoticed in them."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[2] / "scripts"


@pytest.mark.slow
def test_every_benchmark_loads():
    names = {path.stem for path in SCRIPTS.glob("benchmarks/[a-z]*.py")} - {"pyvrp_peer"}
    imports = "\n".join(f"import benchmarks.{name}" for name in names)
    ran = subprocess.run([sys.executable, "-c", imports], cwd=SCRIPTS, capture_output=True)
    assert "speed" in names and ran.returncode == 0, ran.stderr.decode()
