"""Reads a project's file, and adds steps to it: each wholly or not at all."""

import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import date
from functools import lru_cache
from itertools import count
from pathlib import Path
from threading import RLock
from typing import Any

import sqlalchemy as sa

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, as_path, check_writable, unused_path
from ihrrp_jax.project.records import KEY_SIZES, State, Step, Tick, keyed
from ihrrp_jax.project.store import schema
from ihrrp_jax.project.store.at_once import ticks_after
from ihrrp_jax.project.store.checksum import add_to_checksum, checksum, sum_of

SUFFIX = ".ihrrp"
_SQLITE, _ID_BYTES = b"SQLite format 3\0", slice(68, 72)
_WAIT_SECONDS = 30.0
_TURNS: dict[Path, AbstractContextManager] = {}
_DAMAGED = "it is damaged, and was left as it is. Use a backup."
_READ_ONLY = "it or its folder is read-only, so nothing was changed. Work on a copy."
_FULL = "it cannot be written, so nothing was changed. Free some space on its disk."
_CURES = {
    "SQLITE_BUSY": "another program has locked it, so nothing was changed. Try again.",
    "SQLITE_FULL": _FULL,
    "SQLITE_IOERR": _FULL,
    **dict.fromkeys(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM"), _READ_ONLY),
}


class Outdated(InputError):
    """The project has changed since a proposal was worked out."""


class ProjectFile:
    """It holds no connection between calls, so any thread or process may use the file."""

    def __init__(self, path: PathLike) -> None:
        self.name, self.path = str(path), as_path(path).resolve()

    def check_is_free(self) -> None:
        """Refuse a name under which no new project can be made."""
        if Path(self.name).suffix.lower() != SUFFIX:
            raise self._fault(f"a project's name ends in {SUFFIX}. Give such a name.")
        if os.path.lexists(self.name):
            raise self._fault("it exists already, and was left as it is. Give another name.")
        if (journal := Path(f"{self.path}-journal")).exists():  # SQLite would play it back.
            raise self._fault(f"{journal.name} belongs to an earlier project. Give another name.")
        with self._writing():
            check_writable(self.path.parent)

    def create(self, state: State, step: Step) -> None:
        """Make the file. It appears whole or not at all, and replaces none."""
        from ihrrp_jax.project.store.migrating import upgrade

        self.check_is_free()
        draft = unused_path(self.path.parent)
        try:
            with self._writing():
                draft.touch(exist_ok=False)
                with self.transaction(draft, writes=True) as connection:
                    connection.exec_driver_sql(f"PRAGMA application_id = {schema.APPLICATION_ID}")
                    upgrade(connection)
                    _add(connection, None, state, step)
                self.path.touch(exist_ok=False)
                draft.replace(self.path)
        finally:
            with suppress(OSError):
                draft.unlink()

    def news(self, last_tick: str | None = None) -> tuple[Step, list[Tick] | None]:
        """The newest entry of the history, and the ticks after one, if the file has that."""
        self._check_header()
        with self.transaction() as connection:
            revision = self._revision(connection)
            if revision == schema.REVISION:
                ticks = None if last_tick is None else ticks_after(connection, last_tick)
                return self._last_step(connection), ticks
        self._migrate(revision)
        return self.news(last_tick)

    def read(self) -> tuple[State, Step]:
        """The present state and the step that made it, if all of the file is sound."""
        self.news()
        with self.transaction() as connection:
            self._check_is_sound(connection)
            step = self._last_step(connection)
            return _state_at(connection, step.number), step

    def state_at(self, number: int) -> State:
        """The state after an earlier step."""
        with self.transaction() as connection:
            return _state_at(connection, number)

    def steps(self) -> list[Step]:
        """The history, oldest first."""
        with self.transaction() as connection:
            query = schema.steps.select().order_by(schema.steps.c.number)
            return [Step(*row) for row in connection.execute(query)]

    def routes_ever(self) -> frozenset[tuple[date, str]]:
        """The date and the crew of every route that any state has had."""
        columns = schema.VERSIONED["routes"][0].c
        with self.transaction() as connection:
            return frozenset(map(tuple, connection.execute(sa.select(columns.date, columns.crew))))

    def check_is_writable(self) -> None:
        """Its own mode counts even for an administrator, who could write to it."""
        if not (self.path.stat().st_mode & 0o222 and os.access(self.path, os.W_OK)):
            raise self._fault(_READ_ONLY)

    def append(self, state: State, last: Step, changes: Sequence[tuple[State, Step]]) -> None:
        """Add steps with their states, if the file is still at the state of the step `last`."""
        self._check_header()
        self.check_is_writable()
        with self.transaction(writes=True) as connection:
            if (self._revision(connection), self._last_step(connection)) != (schema.REVISION, last):
                raise self.outdated()
            for new, step in changes:
                _add(connection, state, new, step)
                state = new
            # A later crew of the same name must not be open to an earlier one's link.
            is_orphan = schema.links.c.crew.not_in(state.facts.crews)
            add_to_checksum(connection, -sum_of(connection, schema.links, is_orphan))
            connection.execute(schema.links.delete().where(is_orphan))

    def outdated(self) -> Outdated:
        """The error for a change that was worked out on another version."""
        cure = "Nothing was saved. Work the change out again."
        return Outdated(f"{self.name}: someone has changed it meanwhile. {cure}")

    @property
    def _turn(self) -> AbstractContextManager:
        """Threads take turns, since closing a file drops every lock that a process has on it."""
        return _TURNS.setdefault(self.path, RLock())

    def _check_header(self) -> None:
        """SQLite would write beside some foreign files just by opening them."""
        try:
            with self._turn, self.path.open("rb") as file:
                header = file.read(_ID_BYTES.stop)
        except OSError as error:
            raise self._fault(f"cannot be read ({error.strerror}). Check the path.") from None
        if (
            not header.startswith(_SQLITE)
            or int.from_bytes(header[_ID_BYTES]) != schema.APPLICATION_ID
        ):
            raise self._fault("this is no project, or it is damaged. It was left as it is.")

    def _check_is_sound(self, connection: sa.Connection) -> None:
        is_whole = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar() == "ok"
        stored = sa.select(schema.project.c.checksum)
        if not is_whole or connection.scalar(stored) != checksum(connection):
            raise self._fault(_DAMAGED)

    def _last_step(self, connection: sa.Connection) -> Step:
        query = schema.steps.select().order_by(schema.steps.c.number.desc())
        if (row := connection.execute(query.limit(1)).first()) is None:
            raise self._fault(_DAMAGED)
        return Step(*row)

    def _revision(self, connection: sa.Connection) -> str:
        """That of a file which this release can open."""
        revision = str(connection.scalar(sa.text("SELECT version_num FROM alembic_version")))
        named = connection.scalar(sa.select(schema.project.c.format))
        if (revision, named) == (schema.REVISION, schema.FORMAT):
            return revision
        from ihrrp_jax.project.store.migrating import is_known

        if revision != schema.REVISION and is_known(revision):
            return revision
        raise self._fault(
            f"a newer release wrote it, as {quote(named)} in revision {quote(revision)}. It was "
            "left as it is. Update ihrrp_jax."
        )

    def _migrate(self, revision: str) -> None:
        from ihrrp_jax.project.store.migrating import upgrade

        self.check_is_writable()
        with self._writing(), self.transaction(writes=True) as connection:
            if self._revision(connection) != revision:  # Another process was first.
                return
            self._check_is_sound(connection)
            names = (self.path.with_stem(f"{self.path.stem}.before-{n}") for n in count(1))
            copy = next(name for name in names if not name.exists())
            copy.touch(self.path.stat().st_mode)
            copy.write_bytes(connection.connection.serialize())  # Reading it would drop the lock.
            upgrade(connection)

    @contextmanager
    def transaction(
        self, path: Path | None = None, *, writes: bool = False
    ) -> Iterator[sa.Connection]:
        """One whose failure is told in plain words."""
        try:
            with self._turn, _engine(path or self.path).begin() as own:
                own.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
                yield own
        except sa.exc.DBAPIError as error:
            code = getattr(error.orig, "sqlite_errorname", "")
            cures = (cure for known, cure in _CURES.items() if code.startswith(known))
            raise self._fault(next(cures, _DAMAGED)) from None
        except InputError:
            raise
        except (ValueError, TypeError):  # A date or a list that is none.
            if writes:
                raise
            raise self._fault(_DAMAGED) from None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cure = "Free some space or choose another path."
            raise self._fault(f"cannot be written ({error.strerror}). {cure}") from None

    def _fault(self, text: str) -> InputError:
        return InputError(f"{self.name}: {text}")


@lru_cache(maxsize=16)
def _engine(path: Path) -> sa.Engine:
    """It is kept for its compiled statements, and keeps no connection."""

    def connect() -> sqlite3.Connection:
        address = f"{path.as_uri()}?mode=rw"
        return sqlite3.connect(address, uri=True, timeout=_WAIT_SECONDS, isolation_level=None)

    return sa.create_engine("sqlite://", creator=connect, poolclass=sa.NullPool)


def _state_at(connection: sa.Connection, number: int) -> State:
    found: dict[str, Any] = {}
    for name, (table, record) in schema.VERSIONED.items():
        *fields, added_by, removed_by = table.c
        query = sa.select(*fields).where(
            added_by <= number, removed_by.is_(None) | (removed_by > number)
        )
        found[name] = keyed(map(record._make, connection.execute(query).all()))
    (facts,) = found.pop("facts").values()
    return State(facts=facts, **found)


def _records(state: State | None, name: str) -> Mapping[Any, Any]:
    if state is None:
        return {}
    return keyed([state.facts]) if name == "facts" else getattr(state, name)


def _add(connection: sa.Connection, before: State | None, after: State, step: Step) -> None:
    connection.execute(schema.steps.insert(), step._asdict())
    for name, (table, record) in schema.VERSIONED.items():
        if (old := _records(before, name)) is (new := _records(after, name)):
            continue
        key = record._fields[: KEY_SIZES[record]]
        if gone := [own for k, own in old.items() if new.get(k) != own]:
            is_it = (table.c[field] == sa.bindparam(f"old_{field}") for field in key)
            update = table.update().where(table.c.removed_by.is_(None), *is_it)
            keys = [{f"old_{field}": getattr(own, field) for field in key} for own in gone]
            connection.execute(update.values(removed_by=step.number), keys)
        if added := [own._asdict() for k, own in new.items() if old.get(k) != own]:
            connection.execute(table.insert().values(added_by=step.number), added)
    add_to_checksum(connection, checksum(connection, step.number))
