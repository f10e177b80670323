"""A sum over all that a project's file holds. SQLite does not notice a value that is damaged."""

from collections.abc import Iterable
from zlib import crc32

import sqlalchemy as sa

from ihrrp_jax.project.store.schema import VERSIONED, steps

_MODULUS = 2**62


def checksum(connection: sa.Connection, step: int | None = None, earlier: int = 0) -> int:
    """That of the whole file; or with a step, the `earlier` sum and what that step adds to it."""

    def rows(table: sa.Table, columns: Iterable[sa.Column], by: sa.Column) -> int:
        stored = (sa.type_coerce(column, sa.types.NULLTYPE) for column in columns)
        query = sa.select(*stored).select_from(table)
        found = connection.execute(query.where(by.is_not(None) if step is None else by == step))
        return sum(crc32(ascii(tuple(row)).encode()) for row in found.all())

    total = earlier + rows(steps, steps.c, steps.c.number)
    for table, _ in VERSIONED.values():
        *fields, added_by, removed_by = table.c
        total += rows(table, [*fields, added_by], added_by)
        total += rows(table, [*fields[:2], added_by, removed_by], removed_by)
    return total % _MODULUS
