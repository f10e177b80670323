"""The time limit of a whole command."""

import time

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import DEFAULT_SECONDS

_STARTED = time.monotonic()  # This module loads with the command, before any heavy library.


def seconds_left(time_limit: float | None, iterations: int | None) -> float | None:
    """What loading and reading have left of `--time-limit`. None means no limit."""
    if time_limit is None and iterations is not None:
        return None
    if time_limit is not None and not 0 <= time_limit < float("inf"):
        raise InputError(f"--time-limit is {time_limit}. Give a number of seconds, 0 or more.")
    limit = DEFAULT_SECONDS if time_limit is None else time_limit
    return max(limit - (time.monotonic() - _STARTED), 0.0)
