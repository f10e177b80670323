"""The crews' links, and what is reported through them."""

from alembic import op
from sqlalchemy import Column, Date, Integer, Text

revision, down_revision = "2", "1"


def upgrade() -> None:
    """Add their tables, and how far a state has taken the ticks in."""
    op.add_column("facts", Column("last_tick", Text))
    op.add_column("facts", Column("surprises", Text))
    op.execute("UPDATE facts SET last_tick = '', surprises = '[]'")
    op.add_column("visits", Column("claims", Text))
    op.execute("UPDATE visits SET claims = '[]'")
    op.create_table(
        "links",
        *(Column(name, Text) for name in ("crew", "file", "sheet", "feed")),
    )
    op.create_table(
        "ticks",
        Column("number", Integer, primary_key=True),
        Column("id", Text, unique=True),
        Column("site", Integer),
        Column("date", Date),
        Column("outcome", Text),
        Column("time", Integer),
        *(Column(name, Text) for name in ("crew", "reason", "note")),
    )
