"""The time limit of a whole command."""

import time
from collections.abc import Sequence
from pathlib import Path

from ihrrp_jax.cli.console import tell
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import DEFAULT_SECONDS

_PICTURE_SECONDS = 1.0
_SECONDS_PER_NODE = 0.001
_SCANT_SHARE = 0.2  # Of a time limit.
_STARTED = time.monotonic()  # This module loads with the command, before any heavy library.


def seconds_left(
    time_limit: float | None, iterations: int | None, *, reserve: float = 0.0, waited: float = 0.0
) -> float | None:
    """What loading and reading have left of `--time-limit`. None means no limit.

    `reserve` is kept back for writing the results, but never more than half of what is left.
    `waited` does not count: it went on a map or a server.
    """
    if time_limit is None and iterations is not None:
        return None
    if time_limit is not None and not 0 <= time_limit < float("inf"):
        raise InputError(f"--time-limit is {time_limit}. Give a number of seconds, 0 or more.")
    limit = DEFAULT_SECONDS if time_limit is None else time_limit
    left = max(limit - (time.monotonic() - _STARTED - waited), 0.0)
    left -= min(reserve, left / 2)
    if left < _SCANT_SHARE * limit:
        cure = "Give a longer one for a better result."
        tell(f"Loading and reading have left {left:.1f} s of --time-limit. {cure}", "yellow")
    return left


def writing_seconds(num_nodes: int, paths: Sequence[Path]) -> float:
    """Roughly how long the summary and these files take to make."""
    suffixes = [path.suffix.lower() for path in paths]
    pictures = sum(suffix in (".png", ".svg") for suffix in suffixes)
    passes = 1 + pictures + suffixes.count(".xlsx")
    return pictures * _PICTURE_SECONDS + passes * num_nodes * _SECONDS_PER_NODE
