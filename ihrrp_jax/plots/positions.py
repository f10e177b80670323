"""Where to draw each node."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float
from scipy.sparse import csgraph, csr_array

from ihrrp_jax.model.problem import Problem

_MOST_LANDMARKS = 60
_TIE = 1e-9
_NUDGE = 0.02  # Parts nodes that start on one spot.
_ELBOW_ROOM = 0.04  # Added to each distance, as a share of the largest, to leave room for names.
_LOOSENING_STEPS = 100


def positions(problem: Problem) -> tuple[Float[np.ndarray, "nodes 2"], bool]:
    """Points with the same scale on both axes, and whether they are the nodes' own."""
    nodes = problem.nodes
    if all(node.lat is not None for node in nodes):
        degrees = np.array([(node.lat, node.lon) for node in nodes], dtype=np.float64)
        return flattening(degrees)(degrees), True
    if all(node.xy is not None for node in nodes):
        return np.array([node.xy for node in nodes], dtype=float), True
    return _from_times(problem), False


def flattening(degrees: Float[np.ndarray, "nodes 2"]) -> Callable[[np.ndarray], np.ndarray]:
    """What puts latitudes and longitudes near these on a plane, also across the date line."""
    origin, shrinking = degrees[0, 1], np.cos(np.radians(degrees[:, 0].mean()))
    return lambda at: np.column_stack(
        [((at[:, 1] - origin + 180) % 360 - 180) * shrinking, at[:, 0]]
    )


def _from_times(problem: Problem) -> Float[np.ndarray, "nodes 2"]:
    """Classical scaling of the times to some landmarks; a circle if they have no shape."""
    count = problem.num_nodes
    angle = 2 * np.pi * np.arange(count) / count
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    if count <= 2:
        return circle
    landmarks = np.linspace(0, count - 1, min(count, _MOST_LANDMARKS)).round().astype(np.int64)
    if (problem.has_move | np.eye(count, dtype=bool)).all():
        distance = (problem.time[landmarks] + problem.time.T[landmarks]) / 2
        distance[np.arange(len(landmarks)), landmarks] = 0
    else:
        graph = csr_array(problem.time.astype(float))
        distance = csgraph.dijkstra(graph, directed=False, indices=landmarks)
        is_far = np.isinf(distance)
        distance[is_far] = 1.5 * max(distance[~is_far].max(), 1)
    squares = distance**2
    squares -= squares.mean(axis=0, keepdims=True)
    squares -= squares.mean(axis=1, keepdims=True)
    _, spread, directions = np.linalg.svd(squares, full_matrices=False)
    points = directions[:2].T * np.sqrt(spread[None, :2])
    if count > _MOST_LANDMARKS:
        return points
    if spread[2] >= (1 - _TIE) * spread[0]:
        return circle
    return _loosened(points / np.abs(points).max() + _NUDGE * circle, distance)


def _loosened(points: np.ndarray, distance: np.ndarray) -> Float[np.ndarray, "nodes 2"]:
    """Stress majorisation, which unfolds the branches that scaling lays over each other."""
    wanted = distance / distance.max() + _ELBOW_ROOM
    weight = (1 - np.eye(len(points))) / wanted**2
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, rtol=_TIE)
    for _ in range(_LOOSENING_STEPS):
        apart = np.linalg.norm(points[:, None] - points[None], axis=-1)
        push = weight * wanted / np.maximum(apart, _TIE)
        points = inverse @ (np.diag(push.sum(axis=1)) - push) @ points
    return points
