import pytest

from ihrrp_jax import plan
from tests.planner.dating.tables import MONDAY


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write_file


@pytest.fixture
def plan_for(write):
    def make(text, *, name="sites.csv", **options):
        return plan(write(name, text), **{"first_day": MONDAY, "iterations": 600} | options)

    return make


@pytest.fixture(autouse=True)
def _quick(loose_bound):
    """These tests do not judge the bound."""
