"""The file: kills, full disks, two writers, damage and migrations."""

import os
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from threading import Thread

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from ihrrp_jax import InputError, Project
from ihrrp_jax.project.store import migrating, schema
from ihrrp_jax.project.store.file import ProjectFile
from tests.project.conftest import SITES
from tests.project.firm import MONDAY, create, dates_of, day, rows_of
from tests.release.test_promises import FILES

# Saves one change again and again in forked children, each of which meets a mishap.
WRITER = """
import os, pickle, random, resource, shutil, signal, sys, time
from ihrrp_jax import InputError
from ihrrp_jax.project.store.file import ProjectFile

source, mishap, count = sys.argv[1], sys.argv[2], int(sys.argv[3])
before, last = ProjectFile(source).read()
after, step = ProjectFile(source + ".changed").read()
rng, size, seconds = random.Random(0), os.path.getsize(source), 0.0
for i in range(-3, count):
    path = shutil.copy(source, f"{source}.{i}")
    began, room = time.perf_counter(), rng.randrange(os.path.getsize(source + ".changed") + 9000)
    if not (child := os.fork()):
        if i >= 0 and mishap == "full":
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        try:
            ProjectFile(path).append(before, last, [(after, step)])
        except InputError as error:
            print(i, error, flush=True)
        os._exit(0)
    if i >= 0 and mishap == "kill":
        time.sleep(rng.uniform(0.2, 1.1) * seconds)
        os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    seconds = time.perf_counter() - began if i < 0 else seconds
"""


def after_mishaps(path, mishap, count):
    """For each copy whether it has the change, and how many were left in the middle of it."""
    changed = shutil.copy(path, f"{path}.changed")
    Project(changed, today=MONDAY, iterations=50).update(
        [*SITES[:1], *SITES[:1:-1]], day_start="9:00"
    ).accept()
    command = [sys.executable, "-c", WRITER, path, mishap, str(count)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    midway = len(list(path.parent.glob("*-journal")))
    states = [ProjectFile(own).read()[0] for own in (path, changed)]
    return (
        [states.index(ProjectFile(f"{path}.{i}").read()[0]) for i in range(count)],
        midway,
        printed,
    )


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_killed_change_is_there_whole_or_not_at_all(path):
    outcomes, midway, _ = after_mishaps(path, "kill", 200)
    assert 0 in outcomes and midway


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_full_disk_is_told_and_loses_nothing(path):
    outcomes, _, printed = after_mishaps(path, "full", 40)
    refused = {int(line.split()[0]) for line in printed.splitlines() if "Free some space" in line}
    assert refused == {i for i, outcome in enumerate(outcomes) if not outcome} != set()


def test_a_change_that_was_worked_out_on_an_older_version_is_refused(path):
    first, second = (Project(path, today=MONDAY) for _ in range(2))
    late = second.close(day(9))
    first.close(day(8)).accept()
    with pytest.raises(InputError, match="changed it meanwhile"):
        late.accept()
    second.close(day(9)).accept()
    assert not {str(day(8)), str(day(9))} & {row["date"] for row in rows_of(first)}


@pytest.mark.slow
def test_commands_at_once_lose_no_change(path):
    command = [sys.executable, "-m", "ihrrp_jax", "project", "close", path, f"--today={MONDAY}"]
    runs = [
        subprocess.Popen([*command, str(day(d))], stdout=subprocess.DEVNULL) for d in (8, 9, 10)
    ]
    assert [run.wait() for run in runs] == [0, 0, 0]
    closed = [own.date for own in Project(path, today=MONDAY).plan().days if own.closure]
    assert closed == [day(8), day(9), day(10)]


def test_a_move_stores_two_routes(project, path):
    when = dates_of(project, "s0")[1]
    project.move("s0", when, day(5)).accept(insist=True)
    with closing(sqlite3.connect(path)) as connection:
        counts = {
            name: connection.execute(f"SELECT count(*) FROM {name} WHERE added_by = 2").fetchone()[
                0
            ]
            for name in schema.VERSIONED
        }
    assert {name: count for name, count in counts.items() if count} == {"routes": 2, "pins": 1}


def test_a_damaged_file_opens_whole_or_is_refused_untouched(path):
    content, (state, _), rng, refused = (
        path.read_bytes(),
        ProjectFile(path).read(),
        random.Random(0),
        0,
    )
    used = [i for i, byte in enumerate(content) if byte]
    for trial in range(120):
        damaged = bytearray(content[: rng.randrange(len(content))] if trial % 6 == 0 else content)
        if trial % 6:
            damaged[rng.choice(used)] ^= 1 << rng.randrange(8)
        path.write_bytes(damaged)
        try:
            assert ProjectFile(path).read()[0] == state
        except InputError as error:
            refused += 1
            assert str(error).startswith(f"{path}: ")
        assert path.read_bytes() == damaged
    assert refused > 60


def edit(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("name,lat,lon"), "no project"),
        (lambda path: path.write_bytes(b""), "no project"),
        (lambda path: (path.unlink(), edit(path, "CREATE TABLE steps (x)")), "no project"),
        (lambda path: edit(path, "UPDATE alembic_version SET version_num = '99'"), "newer release"),
        (lambda path: edit(path, "UPDATE project SET format = 'ihrrp-project/2'"), "newer release"),
        (
            lambda path: edit(path, "DELETE FROM routes WHERE date = '2030-01-14' OR rowid = 1"),
            "damaged",
        ),
        (lambda path: path.chmod(0o444), "read-only"),
    ],
)
def test_an_unusable_file_is_named_and_left_alone(path, spoil, message):
    spoil(path)
    content = path.read_bytes()
    with pytest.raises(InputError, match=message):
        Project(path, today=MONDAY).close(day(8)).accept()
    assert (path.read_bytes(), list(path.parent.iterdir())) == (content, [path])


def test_a_read_only_project_can_be_exported_further_than_it_was_planned(project, path):
    path.chmod(0o444)
    assert "not saved" in project.plan(until=day(60)).terms.notices[-1]


def test_a_new_project_replaces_no_file(path):
    content = path.read_bytes()
    with pytest.raises(InputError, match="exists already"):
        create(path, SITES)
    with pytest.raises(InputError, match=r"ends in \.ihrrp"):
        create(path.with_suffix(".db"), SITES)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (content, [path])


def test_the_migrations_make_the_schema(path):
    with sa.create_engine(f"sqlite:///{path}", poolclass=sa.NullPool).connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


@pytest.mark.parametrize("fails", [False, True])
def test_a_migration_first_makes_a_copy_and_is_whole_or_not_made(path, monkeypatch, fails):
    content, rows = path.read_bytes(), rows_of(Project(path, today=MONDAY))
    scripts = shutil.copytree(migrating.SCRIPTS, path.with_name("migrations"))
    (scripts / "versions" / "second.py").write_text(
        "from alembic import op\nrevision, down_revision = '99', '2'\n"
        f"def upgrade():\n    op.execute('CREATE TABLE more (x)')\n    assert not {fails}\n"
    )
    monkeypatch.setattr(migrating, "SCRIPTS", scripts)
    monkeypatch.setattr(schema, "REVISION", "99")
    if fails:
        with pytest.raises(AssertionError):
            Project(path)
    else:
        assert rows_of(Project(path, today=MONDAY)) == rows
    assert (path.read_bytes() == content) == fails
    assert path.with_name("firm.before-1.ihrrp").read_bytes() == content


def test_a_damaged_file_is_not_migrated(tmp_path):
    path = shutil.copy(FILES / "v1-project.ihrrp", tmp_path)
    edit(path, "UPDATE places SET name = 'Other' WHERE number = 2")
    with pytest.raises(InputError, match="damaged"):
        Project(path)


def test_a_reader_in_another_thread_leaves_a_writer_its_lock(path):
    """On POSIX, closing a file drops all locks that the process has on it."""
    attempt = (
        "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    )
    with ProjectFile(path).transaction(writes=True):
        (reader := Thread(target=ProjectFile(path).news)).start()
        reader.join(0.2)
        other = subprocess.run(
            [sys.executable, "-c", attempt, path], capture_output=True, text=True
        )
    reader.join()
    assert "locked" in other.stderr
