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


def ticks_after(connection: sa.Connection, last: str) -> list[Tick] | None:
    """The ticks after the one with an id, or with an empty one all. None if there is none such."""
    number = connection.scalar(sa.select(ticks.c.number).where(ticks.c.id == last)) if last else 0
    if number is None:
        return None
    rows = sorted(rows_where(connection, ticks, ticks.c.number > number))
    return [Tick(id_, site, date.fromisoformat(day), *rest) for _, id_, site, day, *rest in rows]


def add_ticks(connection: sa.Connection, new: Sequence[Tick]) -> None:
    """In their order, but for those whose ids are there."""
    cells = ", ".join(f"json_extract(value, '$[{i}]')" for i in range(len(Tick._fields)))
    connection.exec_driver_sql(
        f"INSERT OR IGNORE INTO ticks ({', '.join(Tick._fields)}) "
        f"SELECT {cells} FROM json_each(?) ORDER BY key",
        (json.dumps(new, default=str, ensure_ascii=False),),
    )
