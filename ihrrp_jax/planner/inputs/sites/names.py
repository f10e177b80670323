"""Which column names the sites."""

from itertools import islice

from ihrrp_jax.planner.cells.coordinates import looks_like_position
from ihrrp_jax.planner.inputs.rows import name_rows
from ihrrp_jax.planner.inputs.sites.address_columns import Addresses
from ihrrp_jax.planner.inputs.sites.positions import is_mostly
from ihrrp_jax.planner.inputs.table import Column, Table
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Note


def read_names(table: Table, addresses: Addresses) -> list[str]:
    """The name of each row. Failing a column for that, it is the row's address or its place."""

    def merit(column: Column) -> tuple[bool, Match, int]:
        cells = table.cells(column)
        distinct = len(set(cells) - {""})
        # A header such as "city name" holds the same few values, and an empty column holds none.
        telling = distinct if column.match >= Match.LOOSE else sum(map(bool, cells))
        return telling <= len(cells) / 2 and column.match != Match.OWN_NAME, column.match, -distinct

    def is_words(column: Column) -> bool:
        words = {cell for cell in table.cells(column) if cell[:1].isalpha()}
        return len(words) > len(table.rows) / 2 and table.words.roles_of(column.header) <= {
            "kind",
            "id",
        }

    columns = [
        column
        for column in table.candidates("name")
        if column.is_forced
        or (any(table.cells(column)) and not is_mostly(table, column, looks_like_position))
    ]
    # Under a header in an unknown language, the first column of distinct words will do.
    others = () if "name" in table.forced else filter(is_words, table.free_columns())
    columns += [column._replace(match=Match.NUMBER) for column in islice(others, 1)]
    places = [table.grid.place(row).capitalize() for row in table.rows]
    column = min(columns, key=merit, default=None)
    if addresses.columns and "name" not in table.forced:
        first = min(own.number for own in addresses.columns)
        # A firm's name comes before its address. Words after that are more likely notes.
        before = [c for c in table.free_columns() if c.number < first and is_words(c)]
        before.sort(key=lambda c: "id" in table.words.roles_of(c.header))
        columns = [c for c in columns if c.match <= Match.LOOSE]
        columns += [c._replace(match=Match.NUMBER) for c in before[:1]]
        if not (column := min(columns, key=merit, default=None)):
            table.use("name", source="none found, so sites are named by their address")
            pairs = zip(map(addresses.of, table.rows), places, strict=True)
            return name_rows(table, [address or place for address, place in pairs])
    if not column:
        table.use("name", source="none found, so sites are named by their place in the file")
        return name_rows(table, places)
    table.use("name", column)
    if unnamed := [i for i, name in enumerate(table.cells(column)) if not name]:
        facts = {"count": len(unnamed), "name": places[unnamed[0]]}
        table.reading.note(Note.UNNAMED_ROWS, column, table.rows[unnamed[0]].line, **facts)
    pairs = zip(table.cells(column), places, strict=True)
    return name_rows(table, [name or place for name, place in pairs])
