"""Keeps JAX's compiled programs on disk between commands."""

import warnings
from pathlib import Path

from platformdirs import user_cache_path

from ihrrp_jax.model.files.disk import check_writable

_LEAST_COMPILE_SECONDS = 0.05  # Below this, reading a file gains nothing.


def use_disk_cache() -> None:
    """Turn the cache on, if its folder can be written. JAX's own setting picks another folder."""
    import jax

    # A full disk or a damaged entry costs a compilation, and is nothing to alarm the user with.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    try:
        chosen = jax.config.values["jax_compilation_cache_dir"]
        folder = chosen or user_cache_path("ihrrp_jax") / "jax"
        if "://" not in str(folder):
            Path(folder).mkdir(parents=True, exist_ok=True)
            check_writable(Path(folder))
    except (OSError, RuntimeError):  # The latter if there is no home folder.
        jax.config.update("jax_enable_compilation_cache", False)
        return
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", _LEAST_COMPILE_SECONDS)
