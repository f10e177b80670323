"""A sum over all that a project's file holds. SQLite does not notice a value that is damaged."""

from collections.abc import Iterable
from zlib import crc32

import sqlalchemy as sa

from ihrrp_jax.project.store.at_once import rows_where
from ihrrp_jax.project.store.schema import VERSIONED, links, project, steps, ticks

_MODULUS = 2**62


def _sum(rows: Iterable[Iterable]) -> int:
    return sum(crc32(ascii(tuple(row)).encode()) for row in rows)


def sum_of(connection: sa.Connection, table: sa.Table, *which: sa.ColumnElement) -> int:
    """That of some links or ticks."""
    return _sum(rows_where(connection, table, *which))


def checksum(connection: sa.Connection, step: int | None = None) -> int:
    """That of the whole file, or what a step adds to it."""

    def rows(columns: Iterable[sa.Column], by: sa.Column) -> int:
        if step is None:  # A file that is still to be migrated lacks some.
            known = connection.exec_driver_sql(f"PRAGMA table_info({by.table.name})").scalars(1)
            names = set(known)
            if not (columns := [column for column in columns if column.name in names]):
                return 0
        query = sa.select(*(sa.type_coerce(column, sa.types.NULLTYPE) for column in columns))
        found = connection.execute(query.where(by.is_not(None) if step is None else by == step))
        return _sum(found.all())

    total = rows(steps.c, steps.c.number)
    for table, _ in VERSIONED.values():
        *fields, added_by, removed_by = table.c
        total += rows([*fields, added_by], added_by)
        total += rows([*fields[:2], added_by, removed_by], removed_by)
    if step is None:
        total += rows(links.c, links.c.crew) + rows(ticks.c, ticks.c.number)
    return total % _MODULUS


def add_to_checksum(connection: sa.Connection, amount: int) -> None:
    """Keep the stored sum right."""
    earlier = connection.scalar(sa.select(project.c.checksum)) or 0
    connection.execute(project.update().values(checksum=(earlier + amount) % _MODULUS))
