import pytest


@pytest.fixture(autouse=True)
def _quick(loose_bound):
    """These tests do not judge the bound."""
