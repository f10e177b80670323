"""The tables of `ihrrp-project/1`. A later format gets a migration of its own."""

from typing import Any

from alembic import op
from sqlalchemy import JSON, Boolean, Column, Date, Float, Integer, LargeBinary, Text, text

revision, down_revision = "1", None

# For each table, how many of its first columns are its key, and those columns.
_VERSIONED: dict[str, tuple[int, dict[str, Any]]] = {
    "facts": (
        1,
        {
            "uid": Text,
            "first_day": Date,
            "weekly_until": Date,
            "until": Date,
            "planned_from": Date,
            "planned_until": Date,
            "changed_on": Date,
            "week_1": Date,
            "settings": JSON,
            "grids": JSON,
            "travel": JSON,
            "depot": Text,
            "crews": Text,
            "cycle_days": Integer,
            "digest": Text,
            "notices": Text,
        },
    ),
    "table_rows": (2, {"source": Text, "line": Integer, "cells": Text, "unrounded": Text}),
    "places": (
        1,
        {
            "number": Integer,
            "name": Text,
            "id": Text,
            "position": Text,
            "kind": Text,
            "is_added": Boolean,
            "is_listed": Boolean,
        },
    ),
    "standings": (
        1,
        {
            "site": Integer,
            "period": Float,
            "job_date": Date,
            "job_since": Date,
            "trouble": Text,
            "is_lasting": Boolean,
        },
    ),
    "promises": (
        3,
        {
            "site": Integer,
            "first": Date,
            "kind": Text,
            "last": Date,
            "due": Date,
            "period": Integer,
            "slips": Text,
        },
    ),
    "cycle": (2, {"day": Integer, "crew": Text, "stops": Text}),
    "routes": (
        2,
        {
            "date": Date,
            "crew": Text,
            "stops": Text,
            "starts": Text,
            "driving_minutes": Float,
            "duty_minutes": Float,
            "leave": Integer,
            "break_after": Integer,
            "timing": Text,
            "is_ordered": Boolean,
            "faults": Text,
        },
    ),
    "pins": (2, {"site": Integer, "date": Date, "stands_for": Date, "time": Integer}),
    "days_off": (3, {"crew": Text, "first": Date, "last": Date}),
    "visits": (
        2,
        {
            "site": Integer,
            "date": Date,
            "outcome": Text,
            "time": Integer,
            "crew": Text,
            "reason": Text,
            "note": Text,
        },
    ),
    "logged_days": (1, {"date": Date}),
    "spots": (
        2,
        {
            "measure": Text,
            "number": Integer,
            "name": Text,
            "on_road": Text,
            "outward": LargeBinary,
            "inward": LargeBinary,
        },
    ),
}


def upgrade() -> None:
    """Make all tables."""
    op.create_table("project", Column("format", Text), Column("checksum", Integer))
    kinds = {"saved_at": Text, "today": Date, "kind": Text, "text": Text, "undoes": Integer}
    op.create_table("steps", Column("number", Integer, primary_key=True), *_columns(kinds))
    for name, (size, kinds) in _VERSIONED.items():
        steps = Column("added_by", Integer, nullable=False), Column("removed_by", Integer)
        op.create_table(name, *_columns(kinds), *steps)
        is_present = text("removed_by IS NULL")
        op.create_index(
            f"present_{name}", name, list(kinds)[:size], unique=True, sqlite_where=is_present
        )


def _columns(kinds: dict[str, Any]) -> list[Column]:
    return [Column(name, kind) for name, kind in kinds.items()]
