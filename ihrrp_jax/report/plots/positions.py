"""Where to draw each node."""

import numpy as np
from jaxtyping import Float
from scipy.sparse import csgraph, csr_array

from ihrrp_jax.model.problem import Problem

_MOST_LANDMARKS = 60
_CLOSEST = 0.01  # Of the picture's width.
_MOST_ON_A_CIRCLE = 30


def positions(problem: Problem) -> tuple[Float[np.ndarray, "nodes 2"], bool]:
    """Points with the same scale on both axes, and whether they are the nodes' own."""
    nodes = problem.nodes
    if all(node.lat is not None for node in nodes):
        lat, lon = np.array([(node.lat, node.lon) for node in nodes]).T
        east = (lon - lon[0] + 180) % 360 - 180  # Also across the date line.
        return np.column_stack([east * np.cos(np.radians(lat.mean())), lat]), True
    if all(node.xy is not None for node in nodes):
        return np.array([node.xy for node in nodes], dtype=float), True
    return _from_times(problem), False


def _from_times(problem: Problem) -> Float[np.ndarray, "nodes 2"]:
    """Classical scaling of the times to some landmarks; a circle if that piles nodes up."""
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
    if count <= _MOST_ON_A_CIRCLE:
        apart = np.linalg.norm(points[:, None] - points[None], axis=-1)
        is_shapeless = spread[2] > (1 - _CLOSEST) * spread[0]
        piled = (apart <= _CLOSEST * apart.max()).sum(axis=1) > 1
        if is_shapeless or piled.mean() > 0.5:
            return circle
    return points
