"""The files that `--out` names: checked before the work, and written so that none of it is lost."""

import glob
import os
import tempfile
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import typer

from ihrrp_jax.cli.console import EXIT_INTERRUPTED, tell
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import (
    check_suffix,
    check_writable,
    drafted,
    unused_path,
)
from ihrrp_jax.planner.outputs.saving import EACH_CREW, Makers, contents, is_for_each_crew
from ihrrp_jax.runtime.stopping import stopping, uninterrupted

_written: list[Path] = []  # By the command that is running.


def check_outputs(
    paths: Sequence[Path], suffixes: Collection[str], *, inputs: Iterable[Path | None]
) -> None:
    """Refuse at once a path of an unknown kind, one that cannot be written, or an input."""
    existing = [path for path in inputs if path is not None and os.path.exists(path)]  # noqa: PTH110
    for path in (each for given in paths for each in (given, *_may_replace(given))):
        check_suffix(path, suffixes)
        target = Path(os.path.realpath(path))
        try:
            if target.exists() and any(map(target.samefile, existing)):
                raise InputError(f"{path}: this is an input and would be lost. Use another name.")
            if target.is_dir() or (target.exists() and not os.access(target, os.W_OK)):
                raise InputError(f"{path}: this is a folder or read-only. Use another name.")
            check_writable(target.parent)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Choose a folder that exists and "
                "is writable."
            ) from None


def _may_replace(path: Path) -> list[Path]:
    """The files that those for each crew could take the place of, whatever their names."""
    if not is_for_each_crew(path):
        return []
    pattern = glob.escape(path.name).replace(EACH_CREW, "?*")
    return [path.with_name(name) for name in glob.glob(pattern, root_dir=path.parent)]  # noqa: PTH207


def write_outputs(
    paths: Sequence[Path], makers: Makers, others: Mapping[Path, bytes] | None = None
) -> None:
    """Write each file with the maker for its suffix, and some `others` first.

    All are drafted before any is replaced, so a signal leaves all new or all old. If one fails,
    the rest are still written, and what the `.json` maker gives is rescued.
    """
    failures, drafts, stop = [], dict[Path, Callable[[], None]](), threading.Event()
    with stopping(stop), ExitStack() as stack:
        # Without its copy, an earlier plan must not be replaced.
        drafts |= {
            path: stack.enter_context(drafted(path, own)) for path, own in (others or {}).items()
        }
        for path in sorted(paths, key=lambda path: path.suffix.lower() != ".json"):  # Safety first.
            try:
                for target, content in contents(path, makers).items():
                    drafts[target] = stack.enter_context(drafted(target, content))
            except InputError as error:
                failures.append(str(error))
        with uninterrupted(stop):
            for target, put_in_place in drafts.items():
                try:
                    put_in_place()
                    _written.append(target)
                except InputError as error:
                    failures.append(str(error))
            for target in (target for target in drafts if target in _written):
                tell(f"Wrote {target}")
    if failures:
        rescued = [_rescue(makers[".json"]())] if ".json" in makers else []
        raise InputError("\n".join([*failures, *rescued]))
    if stop.is_set():
        raise typer.Exit(EXIT_INTERRUPTED)


def note_as_written(path: Path) -> None:
    """Count a file that the running command has made in another way."""
    _written.append(path)


@contextmanager
def telling_what_an_interrupt_left() -> Iterator[None]:
    """If a command is interrupted, say whether its files are the new or the old ones."""
    _written.clear()
    try:
        yield
    except (KeyboardInterrupt, typer.Exit) as ending:
        if getattr(ending, "exit_code", EXIT_INTERRUPTED) == EXIT_INTERRUPTED:
            state = "All files are new" if _written else "No file was changed"
            tell(f"Interrupted. {state}.", "yellow")
        raise


def _rescue(content: bytes) -> str:
    try:
        path = unused_path(Path(tempfile.gettempdir()), "ihrrp-", ".json")
        path.touch(mode=0o600, exist_ok=False)
        path.write_bytes(content)
    except OSError:
        return f"The result could be saved nowhere, so here it is:\n{content.decode()}"
    return f"The result is safe in {path}"
