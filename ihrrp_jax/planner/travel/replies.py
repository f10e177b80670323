"""A saved reply of OSRM's table service, or of Valhalla's matrix service."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.documents import check_json_size
from ihrrp_jax.model.limits import MAX_NODES
from ihrrp_jax.model.road_map import Leg, RoadMap
from ihrrp_jax.planner.distances import distances_km
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.notices import Note, Notice, listing
from ihrrp_jax.planner.travel.times import TravelTimes, moved_notices, zero_notices

_ABSENT = -1
_SAME_KM = 0.025  # Waypoints that fit a site within this much of each other fit equally well.
_NEAR_KM = 1.0  # How far OSRM may have moved a position, if the reply does not say.
_ROUNDING_KM = 0.1  # How far off a request's positions may be: three decimals of a degree.
_EARTH_MODELS = 0.01  # The share by which OSRM's distances may differ from great circles.
_APART_KM = 0.05  # Places farther apart than this cannot share a waypoint.
_NO_FIT = 1e6
_ROUNDING_SECONDS = 1.0  # Along one stretch of road, OSRM may give a time just below 0.
_METRES_IN = {"kilometers": 1000.0, "km": 1000.0, "miles": 1609.344, "mi": 1609.344}


def read_reply(content: bytes, table: SiteTable) -> TravelTimes:
    """The travel times between a table's places.

    The reply names no site, so its waypoints are matched by position, or else by order.
    """
    check_json_size(content)
    try:
        reply, service = json.loads(content), "OSRM"
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}). Save the whole reply again.") from None
    if isinstance(reply, dict) and ("sources_to_targets" in reply or "error_code" in reply):
        reply, service = _as_osrm_reply(reply), "Valhalla"
    durations = _durations(reply)
    rows, on_road = _match(reply, "sources", len(durations), table)
    columns, _ = _match(reply, "destinations", len(durations), table)
    seconds = np.maximum(durations[np.ix_(rows, columns)], 0)
    if _ABSENT in (rows[0], columns[0]):
        seconds[0, :] = seconds[:, 0] = np.nan
    notices = [] if table.is_planar else moved_notices(table, on_road)
    notices += zero_notices(table, seconds, on_road)
    if guessed := checks.items(reply.get("fallback_speed_cells") or [], "fallback_speed_cells"):
        notices.append(Note.GUESSED_BY_OSRM(count=len(guessed)))
    how = "in the table's order" if np.isnan(on_road).all() else "by position"
    if rows[0] == 0 and table.depot.row != 0:
        how += ", depot first"
    source = f"{service}'s table in seconds, matched to the sites {how}"
    travel = TravelTimes(seconds, source, notices, is_from_map=True)
    with suppress(InputError):  # A plan can do without distances, so odd ones stop nothing.
        metres = checks.number_matrix(reply.get("distances"), "distances", len(durations))
        metres = np.where(np.isnan(seconds), np.nan, metres[np.ix_(rows, columns)])
        return replace(travel, trace=partial(_with_distances, metres), measure=lambda: metres)
    return travel


def _durations(reply: Any) -> Float[np.ndarray, "size size"]:
    fields = reply if isinstance(reply, dict) else {}
    if not isinstance(reply, dict) or fields.get("code", "Ok") != "Ok":
        said = "".join(f": {quote(fields[key])}" for key in ("code", "message") if key in fields)
        raise InputError(
            f"this is no answer with travel times{said}. "
            'Give the reply of OSRM\'s table service, with "code": "Ok" and "durations".'
        )
    if "durations" not in reply:
        raise InputError("has no durations. Ask OSRM's table service with annotations=duration.")
    size = len(checks.items(reply["durations"], "durations"))
    checks.whole(size, "The number of rows in durations", low=1, high=MAX_NODES)
    for i, row in enumerate(reply["durations"]):
        if len(checks.items(row, f"durations[{i}]")) != size:
            raise InputError(
                f"durations has {size} rows, and {len(row)} entries in row {i}. Ask for all "
                "pairs, without sources and destinations."
            )
    durations = checks.number_matrix(reply["durations"], "durations", size)
    is_wrong = ~(durations >= -_ROUNDING_SECONDS)
    checks.refuse_cells(is_wrong, durations, "durations", "Give seconds, or null.")
    return durations


def _with_distances(
    metres: Float[np.ndarray, "places places"], paths: Sequence[Sequence[int]]
) -> tuple[RoadMap, list[Notice]]:
    moves = {move for path in paths for move in pairwise(path) if max(move) < len(metres)}
    known = (move for move in moves if np.isfinite(metres[move]))
    return RoadMap({move: Leg(max(float(metres[move]), 0.0)) for move in known}), []


def _match(reply: dict[str, Any], key: str, size: int, table: SiteTable) -> tuple[np.ndarray, ...]:
    """For each place its waypoint, or `_ABSENT` for a depot without, and where that lies."""
    orders = _likely_orders(table, size)
    if reply.get(key) and not table.is_planar:
        locations, snapped_km = _waypoints(reply[key], key, size)
        own = _by_position(locations, snapped_km, orders, table)
        places = zip(table.places, own, strict=True)
        if lost := [place.name for place, w in places if w == _ABSENT and place.row is not None]:
            raise InputError(
                f"{key} lacks a waypoint of its own near {listing(lost, 1)}. Ask for every "
                "row of the table; OSRM takes each as longitude,latitude."
            )
        return own, np.where(own[:, None] == _ABSENT, np.nan, locations[own])
    if not orders:
        raise InputError(
            f"durations is {size} by {size}, but the site table has {table.num_rows} rows. "
            "Ask for every row in the table's order, with the depot first if it has none."
        )
    return orders[0], np.full((len(table.places), 2), np.nan)


def _by_position(
    locations: np.ndarray, snapped_km: np.ndarray, orders: list[np.ndarray], table: SiteTable
) -> Int[np.ndarray, " places"]:
    # OSRM moves each position to a road and says how far: the site lies on that circle.
    misfit = np.abs(distances_km(table.positions, locations, is_planar=False) - snapped_km)
    everyone, best = np.arange(len(misfit)), misfit.argmin(axis=1)
    least = misfit[everyone, best]
    tolerance = _ROUNDING_KM + _EARTH_MODELS * snapped_km if snapped_km.any() else _NEAR_KM
    is_near = misfit <= tolerance
    if table.depot.row is None:  # It may well have no waypoint either, so be strict.
        is_near[0] &= misfit[0] <= _ROUNDING_KM
    best[~is_near.any(axis=1)] = _ABSENT
    if _ABSENT in best[int(table.depot.row is None) :]:
        return best
    for order in orders:
        is_fitting = (order == _ABSENT) | (misfit[everyone, order] <= least + _SAME_KM)
        # Without distances a site off the road may lie nearer to its neighbour's waypoint.
        is_close = is_near[everyone, order][1:].all()
        if is_fitting.all() or (is_close and not snapped_km.any() and is_fitting.mean() >= 0.9):
            return order
    if _borrowers(best, least, table).any():
        return _one_each(np.where(is_near, misfit, _NO_FIT), best, table)
    return best


def _borrowers(
    waypoints: Int[np.ndarray, " places"], claims: Float[np.ndarray, " places"], table: SiteTable
) -> Bool[np.ndarray, " places"]:
    """The places whose waypoint belongs to one that lies elsewhere. The lowest claim owns it."""
    positions, is_borrower = table.positions, np.zeros(len(waypoints), dtype=bool)
    owners: dict[int, int] = {}
    for v in np.argsort(claims, kind="stable").tolist():
        if waypoints[v] != _ABSENT and (owner := owners.setdefault(int(waypoints[v]), v)) != v:
            km = distances_km(positions[[v]], positions[[owner]], is_planar=False)
            is_borrower[v] = km.item() > _APART_KM
    return is_borrower


def _one_each(
    misfit: Float[np.ndarray, "places size"], nearest: Int[np.ndarray, " places"], table: SiteTable
) -> Int[np.ndarray, " places"]:
    """A waypoint for each place. One that is left over may share that of a place on its spot."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

    places, own = linear_sum_assignment(misfit)
    fits = misfit[places, own] < _NO_FIT
    waypoints, claims = nearest.copy(), np.ones(len(nearest))
    waypoints[places[fits]], claims[places[fits]] = own[fits], 0
    waypoints[_borrowers(waypoints, claims, table)] = _ABSENT
    return waypoints


def _likely_orders(table: SiteTable, size: int) -> list[Int[np.ndarray, " places"]]:
    """The ways to list the places, with or without the rows left out, that give `size` entries."""
    all_rows = np.array([_ABSENT if place.row is None else place.row for place in table.places])
    kept_rows = np.argsort(np.argsort(all_rows)) - (table.depot.row is None)
    orders = []
    for rows, count in ((all_rows, table.num_rows), (kept_rows, kept_rows.max() + 1)):
        if count == size:
            orders.append(rows)
        elif count + 1 == size and table.depot.row is None:
            orders += [rows + 1, np.where(rows == _ABSENT, count, rows)]  # Depot first, or last.
    return orders


def _waypoints(
    entries: Any, key: str, size: int
) -> tuple[Float[np.ndarray, "size 2"], Float[np.ndarray, " size"]]:
    """Each waypoint's latitude and longitude, and how many kilometres OSRM moved it."""
    table = np.empty((size, 3))
    for i, entry in enumerate(checks.items(entries, key, length=size)):
        fields, place = entry if isinstance(entry, dict) else {}, f"{key}[{i}]"
        location = checks.items(fields.get("location"), f"{place}.location", length=2)
        lon, lat = (checks.number(x, f"{place}.location", low=-360, high=360) for x in location)
        table[i] = lat, lon, checks.number(fields.get("distance") or 0, f"{place}.distance") / 1000
    return table[:, :2], table[:, 2]


def _as_osrm_reply(reply: dict[str, Any]) -> dict[str, Any]:
    """Takes both Valhalla's verbose reply, with an object for each pair, and the concise one."""
    if "sources_to_targets" not in reply:
        raise InputError(
            f"Valhalla refused the request: {quote(reply.get('error'))}. Save a reply with times."
        )
    pairs = reply["sources_to_targets"]
    try:
        if isinstance(pairs, dict):
            seconds, lengths = pairs["durations"], pairs.get("distances")
        else:
            rows = _in_rows(pairs)
            seconds = [[pair["time"] for pair in row] for row in rows]
            lengths = [[pair.get("distance") for pair in row] for row in rows]
        converted = {"durations": seconds}
        if lengths and (metres := _METRES_IN.get(reply.get("units", "km"))):
            converted["distances"] = [[x and x * metres for x in row] for row in lengths]
        for key, osrm_key in (("sources", "sources"), ("targets", "destinations")):
            places = checks.items(reply.get(key, []), key)
            if len(places) == 1 and isinstance(places[0], list):  # Older versions nest them.
                places = places[0]
            converted[osrm_key] = [{"location": [each["lon"], each["lat"]]} for each in places]
    except (KeyError, TypeError, AttributeError, OverflowError):
        raise InputError(
            "sources_to_targets lacks a time or a position. Save Valhalla's whole reply again."
        ) from None
    return converted


def _in_rows(pairs: list[Any]) -> list[list[Any]]:
    if not all(isinstance(row, list) for row in pairs):  # One flat list.
        source = itemgetter("from_index")
        pairs = [list(row) for _, row in groupby(sorted(pairs, key=source), key=source)]
    rows = sorted(pairs, key=lambda row: row[0].get("from_index", 0) if row else 0)
    return [sorted(row, key=lambda pair: pair.get("to_index", 0)) for row in rows]
