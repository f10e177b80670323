"""Where the rows of a table are: at their own positions, or else at their addresses."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.addresses.lookup import how_to_look_up, look_up, sources_of
from ihrrp_jax.planner.cells.coordinates import read_pair
from ihrrp_jax.planner.inputs.rows import check_rows, row_named
from ihrrp_jax.planner.inputs.sites.address_columns import Addresses, addresses_in
from ihrrp_jax.planner.inputs.sites.addresses import lacking, own_positions
from ihrrp_jax.planner.inputs.sites.names import read_names
from ihrrp_jax.planner.inputs.sites.positions import (
    Positions,
    use_positions,
)
from ihrrp_jax.planner.inputs.sites.strays import without_asides
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.notices import Caveat, Option
from ihrrp_jax.planner.settings import Settings

Report: TypeAlias = Callable[[Progress], None]


class Located(NamedTuple):
    """The position and the name of each row, and the depot as a row's name or a position."""

    positions: Positions
    names: list[str]
    depot: str | None
    why_none: dict[int, str]  # By line, why an address gave no position.


def locate(table: Table, settings: Settings, crs: str | None, report: Report) -> Located:
    """Read a table's positions and names, and look up the addresses of the rows without one."""
    check_rows(table, skips_hidden=settings.skip_hidden_rows)
    positions = own_positions(table, settings, crs)
    if positions.columns:
        use_positions(table, positions, settings.plane_unit)
    sources, stored = sources_of(settings), table.grid.address_faults
    is_named = any(table.forced.get(role) is not None for role in ("address", "street"))
    may_need = not positions.unit and (stored is not None or is_named or lacking(table, positions))
    addresses = addresses_in(table) if may_need else Addresses()
    positions = without_asides(table, positions, addresses.columns)
    texts = {i: text for i in lacking(table, positions) if (text := addresses.of(table.rows[i]))}
    if positions.columns and not (texts and sources) and stored is None and not is_named:
        addresses = Addresses()  # They play no part.
    # A row without its position must not change how the others are named.
    has_own = bool(positions.columns) and not table.grid.had_only_addresses
    names = read_names(table, Addresses()) if has_own and not is_named else []
    if addresses.columns:
        table.use("address", *addresses.columns)
    names = names or read_names(table, addresses)
    if sources and texts:
        positions = _with_matches(table, positions, texts, settings, report)
        matches = [(names[i], table.matches[table.rows[i].line]) for i in texts]
        townless = [name for name, match in matches if match.is_sure and not match.has_town]
        option = Option("columns", {"town": "HEADER"})
        table.reading.note(Caveat.NO_TOWN, names=townless, option=option)
    elif not len(positions.known) and texts and stored is None:
        raise InputError(f"no columns hold a position, only addresses. {how_to_look_up()}")
    open_ones = lacking(table, positions) if addresses.columns or texts else ()
    why_none = {
        table.rows[i].line: _why_none(table, table.rows[i].line, texts.get(i)) for i in open_ones
    }
    return Located(positions, names, _depot(settings, names, positions, report), why_none)


def _why_none(table: Table, line: int, address: str | None) -> str:
    if address is None:
        return "It has no position and no address."
    if match := table.matches.get(line):
        return f"The address is {quote(address)}. {match.fault}"
    return (table.grid.address_faults or {}).get(line, f"It has no position. {how_to_look_up()}")


def _with_matches(
    table: Table, positions: Positions, texts: dict[int, str], settings: Settings, report: Report
) -> Positions:
    values = positions.values.copy()
    for i, match in zip(texts, look_up(list(texts.values()), settings, report), strict=True):
        table.matches[table.rows[i].line] = match
        if match.is_sure:
            values[i] = match.position
    table.reading.used["address"] += f"; {summary_of(table, settings)}"
    return replace(positions, values=values)


def summary_of(table: Table, settings: Settings) -> str:
    """How many of a table's addresses were found, and where."""
    sure = sum(match.is_sure for match in table.matches.values())
    return f"{sure:,} of {len(table.matches):,} found {' or '.join(sources_of(settings))}"


def _depot(
    settings: Settings, names: list[str], positions: Positions, report: Report
) -> str | None:
    """An address gets its position in brackets, and then reads as a position."""
    depot = settings.depot
    if not isinstance(depot, str | None):  # A pair of numbers.
        return ", ".join(map(str, np.ravel(depot)))
    may_be_address = (
        depot and re.search(r"\d", depot) and sources_of(settings) and not positions.unit
    )
    if not depot or not may_be_address or read_pair(depot) or row_named(names, depot) is not None:
        return depot
    [match] = look_up([depot], settings, report)
    if not (match.is_sure and match.position):
        raise InputError(
            f"{argument('depot')} is {quote(depot)}, which names no row."
            f"{did_you_mean(depot, names)} As an address it is not sure. {match.fault} Give a "
            "row's name, or a position as LAT,LON."
        )
    return "{} ({}, {})".format(depot, *match.position)
