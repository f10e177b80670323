"""Travel times between the places of a site table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.road_map import RoadMap
from ihrrp_jax.planner.notices import Notice


@dataclass(frozen=True, kw_only=True)
class TravelTimes:
    """Travel times, with the depot first."""

    # Infinite where there is no way, and NaN for the depot if the source does not have it.
    seconds: Float[np.ndarray, "places places"]
    source: str  # In words.
    findings: Sequence[Notice] = ()
    is_estimate: bool = False  # Whether any of them is estimated from a straight line.
    is_from_map: bool = False
    # Gives the roads of some paths of places, and notices of what it could not find.
    trace: Callable[[Sequence[Sequence[int]]], tuple[RoadMap, list[Notice]]] | None = None
    seconds_waited: float = 0.0  # For a map or a server.
