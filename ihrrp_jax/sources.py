"""Tells one version of the package's code from another."""

import os
from hashlib import sha256
from pathlib import Path

PACKAGE = Path(__file__).parent
# No kernel is in them or imports from them.
_WITHOUT_KERNELS = {
    PACKAGE / name for name in ("app", "cli", "project", "planner", "plots", "search/dates")
}


def source_digest() -> bytes | None:
    """A digest of the modules that kernels may use, as on disk now. None if they cannot be read."""
    paths = []
    for folder, subfolders, names in os.walk(PACKAGE):
        skipped = {"__pycache__", *(p.name for p in _WITHOUT_KERNELS if p.parent == Path(folder))}
        subfolders[:] = sorted(set(subfolders) - skipped)
        paths += [Path(folder, name) for name in sorted(names) if name.endswith(".py")]
    try:
        digests = [sha256(path.read_bytes()).digest() for path in paths]
    except OSError:
        return None
    return sha256(b"".join(digests)).digest() if digests else None


# Taken before any other module loads, since pip may replace them under a running notebook.
LOADED_SOURCES = source_digest()
