"""Payoffs whose cliffs are made into ramps, for a search that is still hot.

At a cliff, a visit that is a moment early earns nothing, so the search cannot tell a near miss
from a wide one. A ramp shows the way.
"""

import numpy as np
from jaxtyping import Int

from ihrrp_jax.runtime.curves import Curves

_STEEP = 0.1  # A rise is a cliff if it is narrower than this share of the gap at its top.


def cliffs(curves: Curves) -> Int[np.ndarray, " cliffs"]:
    """The pieces that are short, and rise faster than those on both sides."""
    rise, start = curves.rise, curves.start
    is_cliff = np.zeros(len(rise), dtype=bool)
    is_cliff[1:-1] = rise[1:-1] > np.maximum(np.maximum(rise[:-2], rise[2:]), 0)
    is_cliff[:-1] &= np.diff(start) < _STEEP * start[1:]
    is_cliff[curves.first[:-1]] = is_cliff[curves.first[1:] - 1] = False
    return np.flatnonzero(is_cliff)


def with_ramps(curves: Curves, width: float) -> Curves:
    """The curves with the foot of each cliff moved back, by `width` of the gap at its top."""
    foot = cliffs(curves)
    start, height, rise = curves.start.copy(), curves.height.copy(), curves.rise.copy()
    start[foot] = np.clip(np.round(start[foot + 1] * (1 - width)), start[foot - 1] + 1, start[foot])
    height[foot] = height[foot - 1] + rise[foot - 1] * (start[foot] - start[foot - 1])
    rise[foot] = (height[foot + 1] - height[foot]) / (start[foot + 1] - start[foot])
    return Curves(curves.first, start, height, rise)
