"""Which columns go to the crews. All others stay in the office."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean
from ihrrp_jax.planner.cells.phones import as_phone
from ihrrp_jax.planner.cells.text import key_of, keys_of
from ihrrp_jax.planner.inputs.rows import with_suffixes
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
_DIGITS = re.compile(r"\d(?:\W{0,3}\d){4}")
_NORDIC = keys_of("postnummer, postnr, poststed, husnummer, husnr, navn")


def read_details(table: Table, names: Sequence[str], show: Any) -> list[Details]:
    """Those of each row. Read them last, so that they take no column from a rule."""
    addresses = _addresses(table)
    phones, notes = (columns_of(table, role) for role in DETAIL_ROLES)
    own = {column.number: column.role for column in (*addresses.columns, *phones, *notes)}
    chosen = [column for column in _chosen(table, show) if column.number not in own]
    table.shown |= own | {column.number: CHOSEN for column in chosen}
    table.reading.shown = [str(table.column(number)) for number in table.shown]
    labels = with_suffixes([" ".join(column.header.split()) or str(column) for column in chosen])
    of_phones, of_notes, of_chosen = (
        list(map(table.whole_texts, columns)) for columns in (phones, notes, chosen)
    )
    return [
        Details(
            unless_name(addresses.of(row), names[i]),
            _joined(", ", (as_phone(cells[i]) for cells in of_phones)),
            _joined("\n", (cells[i] for cells in of_notes)),
            tuple(zip(labels, (cells[i] for cells in of_chosen), strict=True)),
        )
        for i, row in enumerate(table.rows)
    ]


def unless_name(address: str, name: str) -> str:
    """An address, or nothing if the site is named by it."""
    return "" if as_typed(address) == as_typed(name) else address


def _joined(separator: str, cells: Iterable[str]) -> str:
    return separator.join(dict.fromkeys(filter(None, cells)))


def columns_of(table: Table, role: str) -> list[Column]:
    """The column that the user has named for phones or notes, or all whose headers say so."""
    if role in table.forced:
        return table.candidates(role)

    def fits(column: Column) -> bool:  # "Mobile" may as well be yes or no.
        texts = list(filter(None, table.texts(column)))
        return role == "notes" or not texts or any(map(_DIGITS.search, texts))

    named = (column for column in table.free_columns() if detail_role(column.header) == role)
    return [column._replace(role=role) for column in named if fits(column)]


def _addresses(table: Table) -> Addresses:
    """Also those that name the sites, or that were not needed to find them."""
    taken = table.taken - {n for n, role in table.roles.items() if role in (*ADDRESS_ROLES, "name")}
    keys = list(map(key_of, table.header.cells))
    if _NORDIC.isdisjoint(keys):  # "Gate" is Norwegian for a street. Elsewhere it holds a code.
        taken |= {number for number, key in enumerate(keys) if key.startswith("gate")}
    return addresses_in(replace(table, taken=taken))


def _chosen(table: Table, show: Any) -> list[Column]:
    texts = show if isinstance(show, list | tuple) else [show or ""]
    numbers = dict.fromkeys(n for text in texts for n in _numbers_in(table, str(text)))
    return [table.column(number) for number in numbers]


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
