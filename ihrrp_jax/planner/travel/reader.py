"""A file to travel times."""

import json
import re
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, located, read_bytes
from ihrrp_jax.model.files.documents import check_json_size
from ihrrp_jax.planner.sites.quantities import SECONDS_IN
from ihrrp_jax.planner.sites.table import SiteTable
from ihrrp_jax.planner.tables.opening import grids_of
from ihrrp_jax.planner.travel.named_matrix import read_named_matrix
from ihrrp_jax.planner.travel.osrm import read_osrm_table
from ihrrp_jax.planner.travel.times import TravelTimes
from ihrrp_jax.planner.travel.valhalla import as_osrm_reply, is_valhalla_reply

_JSON_START = re.compile(
    rb'[\s\0\xef\xbb\xbf\xfe\xff]{0,999}(\{[\s\0]{0,999}["}]|\[[\s\0]{0,999}\[)'
)


def read_travel_times(path: PathLike, table: SiteTable, *, unit: str | None = None) -> TravelTimes:
    """The travel times between a table's places. `unit` is that of a CSV's or workbook's cells."""
    if unit is not None and unit not in SECONDS_IN:
        raise InputError(f"{argument('matrix_unit')} is {quote(unit)}. Give s, min or h.")
    content = read_bytes(path)
    with located(f"{path}: "):
        if _JSON_START.match(content):
            if unit is not None and SECONDS_IN[unit] != 1:
                option = argument("matrix_unit", ...)
                raise InputError(f"A reply's times are in seconds. Leave out {option}.")
            if is_valhalla_reply(reply := _parsed(content)):
                return read_osrm_table(as_osrm_reply(reply), table, "Valhalla")
            return read_osrm_table(reply, table)
        grids = grids_of(content, clues=[place.name for place in table.places])
        return read_named_matrix(grids, table, unit)


def _parsed(content: bytes) -> Any:
    check_json_size(content)
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}). Save the whole reply again.") from None
