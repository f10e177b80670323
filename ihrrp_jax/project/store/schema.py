"""The tables of `ihrrp-project/1`.

No record is ever overwritten. Each has the number of the step that added it and of the one that
removed it, so a step stores only what it changes, and every earlier state can be read.
"""

import json
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Date, Float, Integer, LargeBinary, Text

from ihrrp_jax.project import records

FORMAT, REVISION = "ihrrp-project/1", "2"
APPLICATION_ID = 0x49485250  # "IHRP", in SQLite's header.
metadata = sa.MetaData()


class Tuples(sa.TypeDecorator):
    """JSON whose lists come back as tuples."""

    impl, cache_ok = Text, True

    def process_bind_param(self, value: Any, dialect: Any) -> str:
        return json.dumps(value, separators=(",", ":"), ensure_ascii=False)

    def process_result_value(self, value: Any, dialect: Any) -> tuple:
        return _nested(json.loads(value))


def _nested(items: list) -> tuple:
    return tuple(map(_nested, items)) if items and isinstance(items[0], list) else tuple(items)


def _versioned(name: str, record: Any, *types: Any) -> tuple[sa.Table, Any]:
    key = record._fields[: records.KEY_SIZES[record]]
    table = sa.Table(
        name,
        metadata,
        *(Column(field, own) for field, own in zip(record._fields, types, strict=True)),
        Column("added_by", Integer, nullable=False),
        Column("removed_by", Integer),
        sa.Index(f"present_{name}", *key, unique=True, sqlite_where=sa.text("removed_by IS NULL")),
    )
    return table, record


_DICT, _LISTS, _TIMES = sa.JSON, (Tuples, Tuples), (Float, Float, Integer, Integer)
# By the field of `State` that it fills, each table with its kind of record.
VERSIONED = {
    name: _versioned(name, *layout)
    for name, layout in {
        "facts": (
            *(records.Facts, Text, *[Date] * 7, *[_DICT] * 3, *_LISTS),
            *(Integer, Text, Tuples, Text, Tuples),
        ),
        "table_rows": (records.TableRow, Text, Integer, Tuples, Tuples),
        "places": (records.Place, Integer, Text, Text, Tuples, Text, Boolean, Boolean),
        "standings": (records.Standing, Integer, Float, Date, Date, Text, Boolean),
        "promises": (records.Promise, Integer, Date, Text, Date, Date, Integer, Tuples),
        "cycle": (records.CycleRoute, Integer, Text, Tuples),
        "routes": (records.DayRoute, Date, Text, *_LISTS, *_TIMES, Text, Boolean, Tuples),
        "pins": (records.Pin, Integer, Date, Date, Integer),
        "days_off": (records.DaysOff, Text, Date, Date),
        "visits": (records.Visit, Integer, Date, Text, Integer, Text, Text, Text, Tuples),
        "logged_days": (records.LoggedDay, Date),
        "spots": (records.Spot, Text, Integer, Text, Tuples, LargeBinary, LargeBinary),
    }.items()
}
steps = sa.Table(
    "steps",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("saved_at", Text),
    Column("today", Date),
    Column("kind", Text),
    Column("text", Text),
    Column("undoes", Integer),
)
ticks = sa.Table(
    "ticks",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("id", Text, unique=True),
    Column("site", Integer),
    Column("date", Date),
    Column("outcome", Text),
    Column("time", Integer),
    *(Column(name, Text) for name in ("crew", "reason", "note")),
)
links = sa.Table("links", metadata, *(Column(n, Text) for n in ("crew", "file", "sheet", "feed")))
project = sa.Table("project", metadata, Column("format", Text), Column("checksum", Integer))
