"""Files that the browser has sent. Requests name them by an id, and never by a path."""

import secrets
import shutil
from collections.abc import AsyncIterator
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import NamedTuple

from starlette.exceptions import HTTPException

from ihrrp_jax.examples import DEMO_CREWS, DEMO_SITES
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import read_bytes, unused_path
from ihrrp_jax.model.text import one_line
from ihrrp_jax.planner.formats.map_sources import identify
from ihrrp_jax.planner.formats.opening import MAX_TABLE_BYTES, Source, open_source
from ihrrp_jax.planner.outputs.saving import file_stem

MOST_BYTES = {"table": MAX_TABLE_BYTES, "map": 2 * 2**30}
_MOST_IN_ALL = 3 * 2**30


class Upload(NamedTuple):
    """What the user calls a file, and where it lies."""

    name: str
    path: Path

    def source(self, encoding: str | None) -> Source:
        """It as a table."""
        content = read_bytes(self.path, limit=MAX_TABLE_BYTES)
        return open_source(content, self.name, encoding)

    @property
    def stem(self) -> str:
        """A name for a file that is made of it."""
        return file_stem(self.name.partition(".")[0]) or "rounds"

    def kept_in(self, folder: Path) -> Path:
        """A copy of a map beside the projects, which go on needing it."""
        try:
            ending, digest = identify(self.path)
        except InputError:
            raise InputError(
                f"{self.name} is no map of OpenStreetMap. Give an .osm.pbf file."
            ) from None
        target = folder / f"{self.stem}-{digest[:8]}{ending}"
        try:
            if not target.exists():
                Path(shutil.copyfile(self.path, unused_path(folder))).replace(target)
        except OSError as error:
            raise InputError(f"{self.name} cannot be kept ({error.strerror}).") from None
        return target


_EXAMPLES = {
    "example": Upload("example.csv", DEMO_SITES),
    "example-crews": Upload("example-crews.csv", DEMO_CREWS),
}


class Uploads:
    """They last until the app ends, or newer ones need the space."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="ihrrp-")
        self._known = dict(_EXAMPLES)

    async def add(self, name: str, kind: str, length: int, chunks: AsyncIterator[bytes]) -> str:
        """Store a "table" or a "map" of which `length` bytes are announced. Gives its id."""
        id_, most = secrets.token_hex(8), MOST_BYTES[kind]
        too_large = HTTPException(413, f"A {kind} may have at most {most // 2**20:,} MB.")
        if length > most:
            raise too_large
        name = one_line(PureWindowsPath(name).name) or kind
        path = Path(self._folder.name, id_)
        try:
            with path.open("wb") as file:
                async for chunk in chunks:
                    if file.tell() + len(chunk) > most:
                        raise too_large
                    file.write(chunk)
            self._known[id_] = Upload(name, path)
            self._drop_oldest()
        except OSError as error:
            raise InputError(f"{name} cannot be stored ({error.strerror}).") from None
        finally:
            if id_ not in self._known:
                path.unlink(missing_ok=True)
        return id_

    def _drop_oldest(self) -> None:
        total = 0
        for id_ in reversed([id_ for id_ in self._known if id_ not in _EXAMPLES]):
            if (total := total + self._known[id_].path.stat().st_size) > _MOST_IN_ALL:
                self._known.pop(id_).path.unlink()

    def renamed_in(self, message: str) -> str:
        """A message with the user's names in place of the paths of uploads."""
        for upload in list(self._known.values()):
            message = message.replace(str(upload.path), upload.name)
        return message

    def __getitem__(self, id_: str) -> Upload:
        if id_ not in self._known:
            raise InputError("The app no longer has that file. Choose it again.")
        return self._known[id_]

    def close(self) -> None:
        """Delete them."""
        self._folder.cleanup()
