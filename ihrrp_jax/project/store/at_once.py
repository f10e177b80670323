"""Rows of text and whole numbers that pass as one value.

sqlite3 gives the interpreter's lock up for each row, and a replan is slow to give it back.
"""

import json
from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from ihrrp_jax.project.records import Tick
from ihrrp_jax.project.store.schema import ticks


def rows_where(connection: sa.Connection, table: sa.Table, *which: sa.ColumnElement) -> list[list]:
    """Some rows of a table as they are stored, in no order."""
    query = sa.select(sa.func.json_group_array(sa.func.json_array(*table.c))).where(*which)
    return json.loads(connection.execute(query).scalar_one())


def ticks_where(connection: sa.Connection, *which: sa.ColumnElement) -> list[Tick]:
    """Some of the crews' ticks, oldest first."""
    rows = sorted(rows_where(connection, ticks, *which))
    return [Tick(id_, site, date.fromisoformat(day), *rest) for _, id_, site, day, *rest in rows]


def add_ticks(connection: sa.Connection, new: Sequence[Tick]) -> None:
    """In their order, but for those whose ids are there."""
    cells = ", ".join(f"json_extract(value, '$[{i}]')" for i in range(len(Tick._fields)))
    connection.exec_driver_sql(
        f"INSERT OR IGNORE INTO ticks ({', '.join(Tick._fields)}) "
        f"SELECT {cells} FROM json_each(?) ORDER BY key",
        (json.dumps(new, default=str, ensure_ascii=False),),
    )
