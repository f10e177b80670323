"""Reading a file within limits, and writing one so that a failure loses nothing."""

import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_FILE_BYTES

PathLike: TypeAlias = str | os.PathLike[str]
_READ_BYTES = 2**24


@contextmanager
def located(prefix: str) -> Iterator[None]:
    """Put `prefix`, such as a file's name, before the message of any `InputError` from within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None


def check_suffix(path: Path, suffixes: Collection[str]) -> None:
    """Refuse a file whose extension names none of the formats on offer."""
    if path.suffix.lower() not in suffixes:
        choices = ", ".join(suffixes)
        raise InputError(f"{path}: the extension picks the format. Use one of {choices}.")


def as_path(path: PathLike) -> Path:
    """A user's path. Anything else is most likely an argument in the wrong place."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path is {quote(path)}. Give the name of a file.")
    return Path(path)


def read_bytes(path: PathLike, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file or pipe of at most `limit` bytes."""
    too_large = InputError(f"{path}: larger than the limit of {limit >> 20} MB. Use a smaller one.")
    content = bytearray()
    try:
        with as_path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise too_large
            while len(content) <= limit and (block := file.read(_READ_BYTES)):
                content += block
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > limit:
        raise too_large
    return bytes(content)


def unused_path(folder: Path, prefix: str = ".ihrrp-", suffix: str = ".tmp") -> Path:
    """A path that no file has. In a denied folder `tempfile` can retry for ever on Windows."""
    return folder / f"{prefix}{secrets.token_hex(6)}{suffix}"


def check_writable(folder: Path) -> None:
    """Raise `OSError` if no file can be made in a folder."""
    probe = unused_path(folder)
    try:
        probe.touch(exist_ok=False)
    finally:
        with suppress(OSError):
            probe.unlink()


def write_bytes(path: PathLike, content: bytes) -> None:
    """Replace a file in one step: it holds either all of the old content or all of the new."""
    with drafted(path, content) as put_in_place:
        put_in_place()


@contextmanager
def drafted(path: PathLike, content: bytes) -> Iterator[Callable[[], None]]:
    """Write a file's next content beside it. Gives what puts that in its place, in one step."""
    target = Path(os.path.realpath(as_path(path)))  # Write through a link, not over it.
    draft = unused_path(target.parent)

    def put_in_place() -> None:
        with _writing(path):
            if is_device:
                target.write_bytes(content)
            else:
                draft.replace(target)

    try:
        with _writing(path):
            # A device or a pipe cannot be replaced.
            if not (is_device := target.exists() and not target.is_file()):
                with draft.open("xb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                if target.exists():
                    shutil.copymode(target, draft)
        yield put_in_place
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Free some space or choose another path."
        ) from None
