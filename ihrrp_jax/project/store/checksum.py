"""A sum over all that a project's file holds. SQLite does not notice a value that is damaged."""

from collections.abc import Iterable
from zlib import crc32

import sqlalchemy as sa

from ihrrp_jax.project.store.schema import VERSIONED, links, project, steps, ticks

_MODULUS = 2**62


def sum_of(connection: sa.Connection, columns: Iterable[sa.Column], rows: sa.ColumnElement) -> int:
    """That of some rows of one table."""
    stored = (sa.type_coerce(column, sa.types.NULLTYPE) for column in columns)
    found = connection.execute(sa.select(*stored).where(rows))
    return sum(crc32(ascii(tuple(row)).encode()) for row in found.all())


def checksum(connection: sa.Connection, step: int | None = None) -> int:
    """That of the whole file, or what a step adds to it."""

    def rows(columns: Iterable[sa.Column], by: sa.Column) -> int:
        return sum_of(connection, columns, by.is_not(None) if step is None else by == step)

    total = rows(steps.c, steps.c.number)
    for table, _ in VERSIONED.values():
        *fields, added_by, removed_by = table.c
        total += rows([*fields, added_by], added_by)
        total += rows([*fields[:2], added_by, removed_by], removed_by)
    if step is None:
        total += sum(sum_of(connection, table.c, sa.true()) for table in (links, ticks))
    return total % _MODULUS


def add_to_checksum(connection: sa.Connection, amount: int) -> None:
    """Keep the stored sum right."""
    earlier = connection.scalar(sa.select(project.c.checksum)) or 0
    connection.execute(project.update().values(checksum=(earlier + amount) % _MODULUS))
