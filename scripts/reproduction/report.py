"""Writes the report, and rewrites the marked parts of a page."""

import re
from pathlib import Path

from ihrrp_jax import InputError
from ihrrp_jax.model.files.disk import read_bytes, write_bytes
from reproduction import figures, tables
from reproduction.baseline import Baseline
from reproduction.study import Study

_TITLES = {
    "settings": "# The paper's experiments",
    "values": "## Table 1: values",
    "times": "## Table 1: times",
    "cycles": "## Table 2: the best cycles",
    "convergence": "## Convergence",
    "memory": "## Memory",
}


def write_report(study: Study, baselines: dict[int, Baseline], page: Path | None) -> str:
    """Write `report.md` and the figures from saved results, and return the report's text."""
    results = study.finished()
    if not results:
        raise InputError(
            f"{study.folder}: no finished results for these grids and settings. Give the "
            "--problems, --seed and --quick of the run, or run without --render."
        )
    sections = tables.sections(study, results, baselines)
    text = "\n".join(f"{title}\n\n{sections[name]}\n" for name, title in _TITLES.items())
    documents = {study.folder / "report.md": text}
    if page:
        documents[page] = filled(page, sections)
    pictures = {"convergence": figures.convergence(results), "memory": figures.memory(results)}
    for path, document in documents.items():
        write_bytes(path, document.encode())
        for name, picture in pictures.items():
            write_bytes(path.with_name(f"paper-{name}.png"), picture)
    return text


def filled(page: Path, sections: dict[str, str] | None = None) -> str:
    """The page's text with each section between its markers, which must all be there."""
    text = read_bytes(page).decode()
    for name in _TITLES:
        begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
        if not (found := re.search(f"{begin}.*?{end}", text, re.DOTALL)):
            raise InputError(f"{page}: no place for the {name}. Add the lines {begin} and {end}.")
        if sections:
            text = text.replace(found[0], f"{begin}\n\n{sections[name]}\n\n{end}")
    return text
