"""Where graphs, indexes and servers' replies are kept between runs."""

import atexit
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from ihrrp_jax.model.files.disk import check_writable


def cache_folder(name: str) -> tuple[Path, bool]:
    """A folder in the user's cache, and whether it lasts. Failing that it is a temporary one."""
    try:
        folder = user_cache_path("ihrrp_jax") / name
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder)
    except (OSError, RuntimeError):  # The latter if there is no home folder.
        folder = Path(tempfile.mkdtemp(prefix="ihrrp-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder, False
    return folder, True


def remove_old(folder: Path, pattern: str, seconds: float) -> None:
    """Remove the folders in `folder` that fit a pattern and have not changed for so long."""
    for path in folder.glob(pattern):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > seconds:
                shutil.rmtree(path)
