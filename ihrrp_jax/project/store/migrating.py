"""Brings a file's tables to the present format, with Alembic."""

from pathlib import Path
from threading import Lock

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from ihrrp_jax.project.store import schema
from ihrrp_jax.project.store.checksum import checksum

SCRIPTS = Path(__file__).with_name("migrations")
_ALEMBIC = Lock()  # Its context is global.


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    return config


def is_known(revision: str) -> bool:
    """Whether this release or an earlier one wrote a revision."""
    return any(own.revision == revision for own in ScriptDirectory(str(SCRIPTS)).walk_revisions())


def upgrade(connection: sa.Connection) -> None:
    """Migrate within the connection's transaction. An empty database gets all its tables."""
    config = _config()
    config.attributes["connection"] = connection
    with _ALEMBIC:
        command.upgrade(config, "head")
    connection.execute(schema.project.delete())
    connection.execute(
        schema.project.insert().values(format=schema.FORMAT, checksum=checksum(connection))
    )
