"""Travel times between the places of a site table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.road_map import RoadMap


@dataclass(frozen=True, kw_only=True)
class TravelTimes:
    """Travel times, with the depot first.

    Attributes:
        seconds: From each place to each. Infinite where there is no way, and NaN in the depot's
            row and column if the source does not have the depot.
        source: Where they come from, in words.
        notices: What the user should know about them.
        is_estimate: Whether any of them is estimated from a straight line.
        trace: Gives the roads of some paths of places, and notices of what it could not find.
        seconds_waited: How long it took to get them from a map or a server.
    """

    seconds: Float[np.ndarray, "places places"]
    source: str
    notices: tuple[str, ...] = ()
    is_estimate: bool = False
    trace: Callable[[Sequence[Sequence[int]]], tuple[RoadMap, list[str]]] | None = None
    seconds_waited: float = 0.0
