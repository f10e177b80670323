import gc
import signal
import subprocess
import sys
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

from tests.shape_checks import check_shapes

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_numpy_dtype_promotion", "strict")
check_shapes()

# At the usual 700 new objects, looking for garbage takes an eighth of the time that JAX traces.
gc.set_threshold(100_000)

# A shell ignores Ctrl-C in a background job, and the tests that press it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"


def pytest_configure(config):
    """Workers, and later runs, share compiled programs. JAX finds them by their content."""
    jax.config.update("jax_compilation_cache_dir", str(config.rootpath / ".pytest_cache/d/jax"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)


def pytest_collection_modifyitems(items):
    """Files with slow tests go first, so that the workers end together."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow)


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark problems and public data that may lie beside the clone."""
    if not (SHARED / "check.py").exists():
        pytest.skip("needs the benchmark folder ../shared")
    return SHARED


@pytest.fixture
def ihrrp(tmp_path):
    """Runs the real command in a scratch folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "ihrrp_jax", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)

    return run


@pytest.fixture
def loose_bound(monkeypatch):
    """For tests that do not judge the bound, which would take most of a short search's time."""

    def give(problem, budget, *, seconds):
        budget.bound = min(budget.bound, 1e12)
        return budget.bound

    monkeypatch.setattr("ihrrp_jax.search.solver.upper_bound", give)
