import shutil

import pytest

from ihrrp_jax import Project
from tests.project.firm import MONDAY, create, customers

SITES = customers(*["weekly"] * 8, *["2 weeks"] * 4, *["monthly"] * 4)


@pytest.fixture(autouse=True)
def _quick(loose_bound):
    """No project shows the bound."""


@pytest.fixture(scope="session")
def _made(tmp_path_factory):
    create(path := tmp_path_factory.mktemp("made") / "firm.ihrrp", SITES, iterations=2_000)
    return path


@pytest.fixture
def path(_made, tmp_path):
    """A project of sixteen customers and two crews with room, over six weeks."""
    return shutil.copy(_made, tmp_path / "firm.ihrrp")


@pytest.fixture
def project(path):
    return Project(path, today=MONDAY)
