"""Straight lines between positions: on the Earth, or on a plane."""

import numpy as np
from jaxtyping import Float

_EARTH_RADIUS_KM = 6371.0088


def distances_km(
    origins: Float[np.ndarray, "origins 2"],
    targets: Float[np.ndarray, "targets 2"],
    *,
    is_planar: bool,
) -> Float[np.ndarray, "origins targets"]:
    """Straight lines on a plane, or great circles."""
    if not is_planar:
        origins, targets = _on_unit_sphere(origins), _on_unit_sphere(targets)
    squares = np.zeros((len(origins), len(targets)))
    for here, there in zip(origins.T, targets.T, strict=True):
        squares += np.subtract.outer(here, there) ** 2
    chords = np.sqrt(squares, out=squares)
    return chords if is_planar else _arc_km(chords)


def km_apart(
    first: Float[np.ndarray, "pairs 2"],
    second: Float[np.ndarray, "pairs 2"],
    *,
    is_planar: bool = False,
) -> Float[np.ndarray, " pairs"]:
    """The same between the two positions of each pair."""
    if is_planar:
        return np.linalg.norm(first - second, axis=1)
    return _arc_km(np.linalg.norm(_on_unit_sphere(first) - _on_unit_sphere(second), axis=1))


def _arc_km(chords: np.ndarray) -> np.ndarray:
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


def centre_of(positions: Float[np.ndarray, "places 2"], *, is_planar: bool) -> tuple[float, float]:
    """The mean position, which holds across the 180th meridian too."""
    if is_planar:
        first, second = positions.mean(axis=0)
    else:
        x, y, z = _on_unit_sphere(positions).mean(axis=0)
        first, second = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return round(float(first), 6), round(float(second), 6)


def in_space_km(positions: Float[np.ndarray, "places 2"]) -> Float[np.ndarray, "places 3"]:
    """Points whose straight distances are nearly those on the Earth, if they are short."""
    return _EARTH_RADIUS_KM * _on_unit_sphere(positions)


def _on_unit_sphere(positions: Float[np.ndarray, "places 2"]) -> Float[np.ndarray, "places 3"]:
    lat, lon = np.radians(positions).T
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
