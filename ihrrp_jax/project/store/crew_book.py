"""The crews' links and their ticks. Neither is a step, so no undo brings a revoked link back."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Literal, NamedTuple

import sqlalchemy as sa

from ihrrp_jax.project.records import Tick
from ihrrp_jax.project.store import schema
from ihrrp_jax.project.store.at_once import add_ticks, rows_where
from ihrrp_jax.project.store.checksum import add_to_checksum, sum_of
from ihrrp_jax.project.store.file import ProjectFile

_KEY_BYTES = 16  # In hex, since messengers drop a dash or an underscore at the end of a link.


class Link(NamedTuple):
    """A crew's secret keys: one for its sheet, and one that only reads its calendar."""

    crew: str
    file: str  # In a copy of the project, a link would outlive its revocation.
    sheet: str
    feed: str


def crew_with(links: Iterable[Link], kind: Literal["sheet", "feed"], key: str) -> str | None:
    """The crew whose link has a key."""
    given = key.encode(errors="replace")
    found = (own for own in links if secrets.compare_digest(getattr(own, kind).encode(), given))
    return next((link.crew for link in found), None)


class CrewBook:
    """That of a project's file."""

    def __init__(self, file: ProjectFile) -> None:
        self._file = file

    def links(self) -> list[Link]:
        """Those that hold."""
        is_own = schema.links.c.file == self._file.path.name
        with self._file.transaction() as connection:
            return list(map(Link._make, rows_where(connection, schema.links, is_own)))

    def set_link(self, crew: str, *, is_wanted: bool) -> None:
        """Give a crew a link unless it has one, or revoke it."""
        keys = (secrets.token_hex(_KEY_BYTES) for _ in range(2))
        link, table = Link(crew, self._file.path.name, *keys), schema.links
        is_own = table.c.crew == crew
        with self._changing(table, is_own) as connection:
            if not is_wanted:
                connection.execute(table.delete().where(is_own))
            elif link.file not in connection.scalars(sa.select(table.c.file).where(is_own)).all():
                connection.execute(table.insert(), link._asdict())

    def add(self, ticks: Sequence[Tick]) -> None:
        """Store those whose ids are new, in their order."""
        table = schema.ticks
        with self._changing(table, table.c.id.in_([tick.id for tick in ticks])) as connection:
            add_ticks(connection, ticks)

    def stops_ever(self, crew: str, day: date) -> set[int]:
        """All that any version has had in a route. A phone may still show any of those."""
        columns = schema.VERSIONED["routes"][0].c
        query = sa.select(columns.stops).where(columns.date == day, columns.crew == crew)
        with self._file.transaction() as connection:
            return {site for stops in connection.scalars(query) for site in stops}

    @contextmanager
    def _changing(self, table: sa.Table, rows: sa.ColumnElement) -> Iterator[sa.Connection]:
        self._file.check_is_writable()
        with self._file.transaction(writes=True) as connection:
            before = sum_of(connection, table, rows)
            yield connection
            add_to_checksum(connection, sum_of(connection, table, rows) - before)
