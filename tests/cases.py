"""Lets `scripts/test --fast` run a few of a test's many cases."""

import pytest


def first_fast(cases, count=3):
    """For `parametrize`: all the cases, with those after the first few marked slow."""
    return [
        pytest.param(case, marks=() if place < count else pytest.mark.slow)
        for place, case in enumerate(cases)
    ]
