"""The names of files that are written once for each crew."""

import unicodedata
from collections.abc import Sequence
from itertools import count
from pathlib import Path

EACH_CREW = "{crew}"
FOR_EACH_CREW = {suffix: EACH_CREW + suffix for suffix in (".ics", ".gpx")}
_LONGEST_NAME = 40  # At four bytes each, this leaves room within a file name's 255.
_PORTS = [f"{port}{number}" for port in ("com", "lpt") for number in range(10)]
_DEVICES = {"con", "prn", "aux", "nul", *_PORTS}  # Windows keeps these names for itself.


def is_for_each_crew(path: Path) -> bool:
    """Whether a path stands for a file for each crew."""
    return EACH_CREW in path.name and path.suffix.lower() in FOR_EACH_CREW


def crew_paths(path: Path, names: Sequence[str]) -> list[Path]:
    """A path in the same folder for each name. They differ even where case does not count."""
    taken, paths = set(_DEVICES), []
    for name in names:
        letters = (
            char if unicodedata.category(char)[0] in "LMN" else " "
            for char in unicodedata.normalize("NFKC", name)
        )
        stem = "-".join("".join(letters).split())[:_LONGEST_NAME] or "crew"
        choices = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        stem = next(choice for choice in choices if choice.casefold() not in taken)
        taken.add(stem.casefold())
        paths.append(path.with_name(path.name.replace(EACH_CREW, stem)))
    return paths
