"""Time zones, by name or by position. None comes from the machine, which may stand anywhere."""

import math
from collections.abc import Sequence
from zoneinfo import ZoneInfo, available_timezones

from ihrrp_jax.model.errors import did_you_mean, quote
from ihrrp_jax.model.node import Node
from ihrrp_jax.planner.cells.text import Unreadable

NO_ZONE = "none"
_MOST_LOOKED_UP = 50


def read_zone(name: str) -> str:
    """A zone's own name, from one in any case; or `NO_ZONE`."""
    zones = {zone.casefold(): zone for zone in available_timezones() - {"localtime", "Factory"}}
    wanted = str(name).strip().replace(" ", "_").casefold()
    if wanted == NO_ZONE or wanted in zones:
        return zones.get(wanted, NO_ZONE)
    in_city = [zone for key, zone in sorted(zones.items()) if key.endswith(f"/{wanted}")]
    hint = f" Did you mean {quote(in_city[0])}?" if in_city else did_you_mean(name, zones.values())
    raise Unreadable(f"Give a name such as Europe/Berlin.{hint}")


def zones_at(nodes: Sequence[Node]) -> list[str]:
    """The zones in which some of the nodes lie, the first node's first. The open sea has none."""
    places = [(n.lon, n.lat) for n in nodes if n.lat is not None and n.lon is not None]
    if not places:
        return []
    from tzfpy import get_tz  # It is slow to load, and only calendars need it.

    sample = places[:: -(-len(places) // _MOST_LOOKED_UP)]
    found = dict.fromkeys(get_tz(math.remainder(lon, 360), lat) for lon, lat in sample)
    return [zone for zone in found if zone and not zone.startswith("Etc/") and _is_known(zone)]


def zone_of(given: str | None, found: Sequence[str]) -> str | None:
    """The zone of a plan's clock: the one that was given, or else the first of its places'."""
    zone = given or next(iter(found), None)
    return None if zone == NO_ZONE else zone


def _is_known(zone: str) -> bool:
    try:
        return bool(ZoneInfo(zone))
    except KeyError:
        return False
