"""Which columns go to the crews. All others stay in the office."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean
from ihrrp_jax.planner.inputs.sites.address_columns import (
    ADDRESS_ROLES,
    Addresses,
    addresses_in,
)
from ihrrp_jax.planner.inputs.sites.detail_headers import DETAIL_ROLES, detail_role
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.inputs.sites.ids import as_typed
from ihrrp_jax.planner.inputs.table import Column, Table

CHOSEN = "show"


def read_details(table: Table, names: Sequence[str], show: Any) -> list[Details]:
    """Those of each row. Read them last: a column that is only shown may still hide a rule."""
    addresses = _addresses(table)
    phones, notes = (columns_of(table, role) for role in DETAIL_ROLES)
    own = [*addresses.columns, *phones, *notes]
    chosen = [c for c in _chosen(table, show) if c.number not in {each.number for each in own}]
    table.shown |= {column.number: column.role for column in (*own, *chosen)}
    table.reading.shown = [str(table.column(number)) for number in table.shown]

    def joined(columns: list[Column], separator: str) -> list[str]:
        rows = zip([""] * len(names), *map(table.whole_texts, columns), strict=True)
        return [separator.join(dict.fromkeys(filter(None, cells))) for cells in rows]

    places = zip(map(addresses.of, table.rows), names, strict=True)
    labelled = [(c.header or str(c), table.whole_texts(c)) for c in chosen]
    return list(
        map(
            Details,
            ["" if as_typed(address) == as_typed(name) else address for address, name in places],
            joined(phones, ", "),
            joined(notes, "\n"),
            [tuple((label, cells[i]) for label, cells in labelled) for i in range(len(names))],
        )
    )


def columns_of(table: Table, role: str) -> list[Column]:
    """The column that the user has named for phones or notes, or all whose headers say so."""
    if role in table.forced:
        return table.candidates(role)
    return [c._replace(role=role) for c in table.free_columns() if detail_role(c.header) == role]


def _addresses(table: Table) -> Addresses:
    """Also those that name the sites, or that were not needed to find them."""
    again = {n for n, role in table.roles.items() if role in (*ADDRESS_ROLES, "name", "address")}
    return addresses_in(replace(table, taken=table.taken - again))


def _chosen(table: Table, show: Any) -> list[Column]:
    texts = show if isinstance(show, list | tuple) else [show or ""]
    numbers = dict.fromkeys(n for text in texts for n in _numbers_in(table, str(text)))
    return [table.column(number)._replace(role=CHOSEN) for number in numbers]


def _numbers_in(table: Table, text: str) -> Iterator[int]:
    """The columns that a list names. A header may have commas itself, so the longest goes first."""
    parts = text.split(",")
    while parts:
        firsts = (",".join(parts[:n]) for n in range(len(parts), 0, -1))
        name = next((n for n in firsts if table.number_of(n) is not None), parts[0])
        del parts[: name.count(",") + 1]
        if (number := table.number_of(name)) is not None:
            yield number
        elif name := name.strip():
            raise InputError(
                f"{argument('show', name)}: no column has that header."
                f"{did_you_mean(name, table.header.cells)} {table.headers_text()}"
            )
