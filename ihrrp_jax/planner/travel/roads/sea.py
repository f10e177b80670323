"""The sea, which OpenStreetMap gives only as coastlines with the water on their right.

An extract cuts those lines anywhere, so they close no ring. A point is taken for sea if it lies to
the right of the nearest stretch of coast.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import FillType, contour_generator
from scipy.spatial import KDTree

from ihrrp_jax.model.road_map import Line

_CELLS = 600


def sea_rings(
    coasts: Sequence[Line], low: np.ndarray, high: np.ndarray, km_per_degree: np.ndarray
) -> list[Line]:
    """The outlines of the sea and its islands within a box."""
    starts = np.concatenate([coast[:-1] for coast in coasts]) * km_per_degree
    steps = np.concatenate([np.diff(coast, axis=0) for coast in coasts]) * km_per_degree
    lengths = np.hypot(*steps.T)
    cell_km = ((high - low) * km_per_degree).max() / _CELLS
    counts = np.ceil(2 * lengths / cell_km).astype(np.int64)
    if counts.sum() < 2:
        return []
    own = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(own)) - (np.cumsum(counts) - counts)[own] + 0.5) / counts[own]
    samples = starts[own] + along[:, None] * steps[own]
    seaward = np.column_stack([-steps[own, 1], steps[own, 0]]) / lengths[own, None]
    lats, lons = (np.linspace(a, b, _CELLS) for a, b in zip(low, high, strict=True))
    grid = np.stack(np.meshgrid(lats, lons, indexing="ij"), axis=-1) * km_per_degree
    # Off a sharp corner one of its two sides alone can point the wrong way.
    km, nearest = KDTree(samples, compact_nodes=False).query(grid, k=2)
    sides = ((grid[:, :, None] - samples[nearest]) * seaward[nearest]).sum(axis=(-2, -1))
    depth = np.sign(sides) * km[..., 0]
    contours = contour_generator(lons, lats, depth, fill_type=FillType.OuterOffset)
    filled: Any = contours.filled(0, np.inf)
    return [
        ring[:, ::-1]
        for points, cuts in zip(*filled, strict=True)
        for ring in np.split(points, cuts[1:-1])
    ]
