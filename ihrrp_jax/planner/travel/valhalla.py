"""The reply of Valhalla's matrix service, put into the form of OSRM's."""

from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote

_METRES_IN = {"kilometers": 1000.0, "km": 1000.0, "miles": 1609.344, "mi": 1609.344}


def is_valhalla_reply(reply: Any) -> bool:
    """Whether parsed JSON is Valhalla's matrix, or its refusal."""
    return isinstance(reply, dict) and not {"sources_to_targets", "error_code"}.isdisjoint(reply)


def as_osrm_reply(reply: dict[str, Any]) -> dict[str, Any]:
    """Takes both the verbose reply, with an object for each pair, and the concise one."""
    if "sources_to_targets" not in reply:
        raise InputError(
            f"Valhalla refused the request: {quote(reply.get('error'))}. Save a reply with times."
        )
    pairs = reply["sources_to_targets"]
    try:
        if isinstance(pairs, dict):
            seconds, lengths = pairs["durations"], pairs.get("distances")
        else:
            rows = [_in_order(row, "to_index") for row in _by_source(pairs)]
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


def _by_source(pairs: list[Any]) -> list[list[Any]]:
    if not all(isinstance(row, list) for row in pairs):  # One flat list.
        rows: dict[int, list[Any]] = {}
        for pair in pairs:
            rows.setdefault(pair["from_index"], []).append(pair)
        pairs = list(rows.values())
    return sorted(pairs, key=lambda row: row[0].get("from_index", 0) if row else 0)


def _in_order(row: list[Any], key: str) -> list[Any]:
    return sorted(row, key=lambda pair: pair.get(key, 0))
