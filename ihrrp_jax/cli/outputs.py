"""The files that `--out` names: checked before the work, and written so that none of it is lost."""

import glob
import os
import tempfile
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from ihrrp_jax.cli.console import tell
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import check_suffix, check_writable, unused_path, write_bytes
from ihrrp_jax.planner.outputs.crew_files import EACH_CREW, is_for_each_crew
from ihrrp_jax.planner.outputs.saving import Makers, contents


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


def write_outputs(paths: Sequence[Path], makers: Makers) -> None:
    """Write each file with the maker for its suffix.

    If any fails, the others are still written, and what the `.json` maker gives is rescued.
    """
    failures = []
    for path in sorted(paths, key=lambda path: path.suffix.lower() != ".json"):  # Safety first.
        try:
            for target, content in contents(path, makers).items():
                write_bytes(target, content)
                tell(f"Wrote {target}")
        except InputError as error:
            failures.append(str(error))
    if failures:
        rescued = [_rescue(makers[".json"]())] if ".json" in makers else []
        raise InputError("\n".join([*failures, *rescued]))


def _rescue(content: bytes) -> str:
    try:
        path = unused_path(Path(tempfile.gettempdir()), "ihrrp-", ".json")
        path.touch(mode=0o600, exist_ok=False)
        path.write_bytes(content)
    except OSError:
        return f"The result could be saved nowhere, so here it is:\n{content.decode()}"
    return f"The result is safe in {path}"
