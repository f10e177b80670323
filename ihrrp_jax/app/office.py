"""What one running app holds: its projects, its uploads and its tasks."""

import gc
import hashlib
import os
from contextlib import suppress
from itertools import count
from pathlib import Path
from threading import Lock, Thread
from typing import Any

from starlette.exceptions import HTTPException

from ihrrp_jax.app.opened import OpenProject
from ihrrp_jax.app.tasks import Tasks
from ihrrp_jax.app.uploads import Uploads
from ihrrp_jax.app.views.week import week_view
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project.store.file import SUFFIX, ProjectFile

_STREETS_SECONDS = 3.0  # If a graph must be built for them, the week does not wait.


def key_of(path: Path) -> str:
    """What requests call a project."""
    return hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]


class Office:
    """It serves the project in `file`, which need not exist yet; or else all those in `folder`.

    `run` has the arguments of `Project`.
    """

    def __init__(self, folder: Path, file: Path | None = None, **run: Any) -> None:
        self.folder, self._file, self.run = folder, file, run
        self._opened: dict[str, OpenProject] = {}
        self._lock, self.making = Lock(), Lock()  # The latter from choosing a name to taking it.
        Settings.read(**run)
        if file and file.exists():
            self[key_of(file)]  # A damaged one is refused at once.
        elif file:
            ProjectFile(file).check_is_free()
        self.uploads, self.tasks = Uploads(), Tasks(self.without_paths)

    def without_paths(self, message: str) -> str:
        """A message that calls files by their names alone, as the user does."""
        return self.uploads.renamed_in(message).replace(f"{self.folder}{os.sep}", "")

    def paths(self) -> dict[str, Path]:
        """The projects, by their keys."""
        paths = [self._file] if self._file else sorted(self.folder.glob(f"*{SUFFIX}"))
        return {key_of(path): path for path in paths if path.is_file()}

    @property
    def takes_more(self) -> bool:
        """Whether a new project can be made."""
        return not (self._file and self._file.exists())

    def new_path(self, stem: str) -> Path:
        """Where a new project goes."""
        if not self.takes_more:
            raise InputError("The app was started for one project, and that exists.")
        names = (f"{stem}{f'-{number}' * (number > 1)}{SUFFIX}" for number in count(1))
        free = (self.folder / name for name in names if not os.path.lexists(self.folder / name))
        return self._file or next(free)

    def __getitem__(self, key: str) -> OpenProject:
        with self._lock:
            if (path := self.paths().get(key)) is None:
                raise HTTPException(404, "There is no such project.")
            if key not in self._opened:
                self._opened[key] = OpenProject(key, path, **self.run)
            return self._opened[key]

    def prepare(self) -> None:
        """Have a lone project's first week ready. If that fails, its screen will say why."""
        if len(keys := list(self.paths())) != 1:
            return
        with suppress(InputError):
            if not (project := self[keys[0]]).lacks_weeks:
                week_view(project.outlook(), None)
                (streets := Thread(target=project.ground, daemon=True)).start()
                streets.join(_STREETS_SECONDS)

    def close(self) -> None:
        """Stop all work, and delete the uploads."""
        self.tasks.drop_all()
        self.uploads.close()
        self._opened.clear()
        gc.collect()  # OSRM's bindings complain of any engine that is left at exit.
