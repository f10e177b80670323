"""Travel times between the places of a table, and what to check in real ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.road_map import RoadMap
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.distances import km_apart
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.notices import Note, Notice, some

_MOVED_KM = 0.2  # A few buildings in a hundred lie so far from a road.
_OFF_MAP_KM = 2.0
_OFF_ANY_MAP_KM = 20.0
_ONE_SPOT_KM = 0.1  # Two points of a road that are no time apart.
_FARTHEST_AT_ONCE_KM = 1.0  # Up to here a time may have been rounded to no minutes.


@dataclass(frozen=True)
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
    # Gives the metres between the first places, not finite where unknown; or None if it cannot.
    measure: Callable[[], Float[np.ndarray, "known known"] | None] | None = None
    seconds_waited: float = 0.0  # For a map or a server.


def moved_notices(
    table: SiteTable,
    on_road: Float[np.ndarray, "places 2"],
    box: Float[np.ndarray, "2 2"] | None = None,
) -> list[Notice]:
    """Name the places that were moved far to reach a road, and refuse any that is off the map.

    `on_road` is NaN where that is not known. `box` has the corners of the map, if they are known.
    """
    positions = table.positions
    km = np.nan_to_num(km_apart(positions, on_road))
    is_off = km > (_OFF_ANY_MAP_KM if table.allows_far else _OFF_MAP_KM)
    if box is not None and not table.allows_far:
        is_off |= ~_is_inside(positions, box) & (km > _MOVED_KM)
    if table.is_depot_guessed:  # A centre may lie in a lake.
        is_off[0] &= is_off.sum() > 1
    if is_off.any():
        cure = "Use a map that covers all sites, or correct these positions"
        if box is not None and _is_inside(positions[:, ::-1], box).any():
            cure = "Latitude and longitude look swapped. Change them round"
        elif km.max() <= _OFF_ANY_MAP_KM:
            cure += f". If crews walk from the road, give {argument('allow_far', True)}"
        count = counted(int(is_off.sum()), "place")
        raise InputError(
            f"off the map, by the distance to its nearest road ({count}): "
            f"{_with_distances(table, km, is_off)}. {cure}."
        )
    if not (is_moved := km > _MOVED_KM).any():
        return []
    return [Note.MOVED_TO_ROAD(places=_with_distances(table, km, is_moved))]


def _is_inside(positions: np.ndarray, box: np.ndarray) -> np.ndarray:
    return ((positions >= box[0]) & (positions <= box[1])).all(axis=1)


def _with_distances(table: SiteTable, km: np.ndarray, is_chosen: np.ndarray) -> str:
    places, listed = table.places, []
    for v in sorted(np.flatnonzero(is_chosen), key=lambda v: -km[v]):
        distance = f"{km[v]:,.1f} km" if km[v] >= 1 else f"{km[v] * 1000:.0f} m"
        listed.append(f"{quote(places[v].name)} {distance}")
    return some(listed)


def zero_notices(
    table: SiteTable,
    seconds: Float[np.ndarray, "places places"],
    on_road: Float[np.ndarray, "places 2"] | None = None,
    rows: Sequence[str] | None = None,
) -> list[Notice]:
    """Refuse a time of 0 between distant places, or name it if it may be true.

    Exports write 0 for a pair that they lack, and a plan would take that for free travel. `rows`
    says where each place's times stand in the file.
    """
    starts, ends = np.nonzero(seconds == 0)
    if table.depot.row is None:  # Its position may be a guess.
        starts, ends = starts[(starts > 0) & (ends > 0)], ends[(starts > 0) & (ends > 0)]
    positions, places = table.positions, table.places
    km = km_apart(positions[starts], positions[ends], is_planar=table.is_planar)
    is_wrong = km > _FARTHEST_AT_ONCE_KM
    if on_road is not None:
        is_wrong &= ~(km_apart(on_road[starts], on_road[ends]) <= _ONE_SPOT_KM)
    if not (is_far := km > 2 * _MOVED_KM).any():
        return []
    worst = int((km * (is_wrong if is_wrong.any() else is_far)).argmax())
    start, end = places[starts[worst]].name, places[ends[worst]].name
    pair = f"0 from {quote(start)} to {quote(end)}, which are {km[worst]:,.1f} km apart"
    if is_wrong.any():
        raise InputError(
            f"{f'{rows[starts[worst]]} ' if rows else ''}has {pair}. Give a time for every pair, "
            "in both directions, or leave it empty where there is no way."
        )
    more = f", and between {int(is_far.sum()) - 1:,} more such pairs" * bool(is_far.sum() > 1)
    return [Note.NO_TRAVEL_TIME(pair=pair, more=more)]


def cut_off_notices(table: SiteTable, seconds: Float[np.ndarray, "places places"]) -> list[Notice]:
    """Name the places that are cut off from most others."""
    if not (blocked := np.count_nonzero(is_blocked := np.isinf(seconds))):
        return []
    from scipy.sparse.csgraph import connected_components  # Slow to import, and seldom needed.

    first = int(np.isnan(seconds[0]).any())  # A depot that the times lack would join all.
    has_way = (~is_blocked[first:, first:]).view(np.int8)
    _, parts = connected_components(has_way, connection="strong")
    outside = first + np.flatnonzero(parts != np.bincount(parts).argmax())
    places = table.places
    return Note.CUT_OFF.naming(places[v].name for v in outside) or [Note.NO_WAY(count=blocked)]
