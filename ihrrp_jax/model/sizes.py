"""The sizes that a compiled program depends on, rounded up so that like problems share one."""

import numpy as np

_FEWEST_POINTS = 4
_SHORTEST_HORIZON = 16


def scan_length(horizon: int) -> int:
    """The room that the exact scan makes for a horizon. The scan itself gets no longer."""
    return _round_up(horizon, _SHORTEST_HORIZON)


def padded_points(count: int) -> int:
    """The room for a payoff of so many points."""
    return _round_up(count, _FEWEST_POINTS)


def if_overlong(time: int) -> int:
    """A time if it needs 64 bits, and otherwise 0."""
    return time if time > np.iinfo(np.int32).max else 0


def _round_up(count: int, least: int) -> int:
    return 1 << (max(count, least) - 1).bit_length()
