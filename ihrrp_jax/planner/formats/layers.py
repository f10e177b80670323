"""A layer of a map as a grid: a row for each feature, with its properties and one point."""

from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.formats.containers import SMALLER_FILE
from ihrrp_jax.planner.formats.grid import MAX_COLUMNS, Grid, Row, cell_text
from ihrrp_jax.planner.notices import Note, Notice

MAX_FEATURES = 100_000


class Shape(Enum):
    """What a feature's points make."""

    POINT = auto()
    LINE = auto()
    AREA = auto()


class Feature(NamedTuple):
    """A thing on a map. `points` are x and y; for an area, those of its outline."""

    properties: Mapping[str, Any]
    shape: Shape = Shape.POINT
    points: Sequence[Sequence[float]] = ()


def layer_grid(
    features: Sequence[Feature],
    *,
    form: str,
    noun: str = "feature",
    crs: str | None = None,
    name: str | None = None,
    findings: Sequence[Notice] = (),
) -> Grid:
    """The grid of some features. Lines count as sites only where there is nothing else."""
    if not features:
        raise InputError(
            " ".join([f"has no {noun}. Add a point for each site.", *map(str, findings)])
        )
    numbered, findings = list(enumerate(features, start=1)), list(findings)
    lines = [(i, each) for i, each in numbered if each.shape == Shape.LINE]
    if lines and len(lines) < len(features):
        numbered = [(i, each) for i, each in numbered if each.shape != Shape.LINE]
        findings.append(Note.LINES_LEFT_OUT(features=_some(lines, noun)))
    if wide := [(i, each) for i, each in numbered if len(each.points) > 1]:
        findings.append(Note.TAKEN_AT_THE_MIDDLE(features=_some(wide, noun)))
    keys = list(dict.fromkeys(key for _, each in numbered for key in each.properties))
    if len(keys) > MAX_COLUMNS or len(features) > MAX_FEATURES:
        raise InputError(
            f"has over {MAX_FEATURES:,} {noun}s or {MAX_COLUMNS:,} properties. {SMALLER_FILE}"
        )

    def rows() -> Iterator[Row]:
        yield Row(0, [*map(cell_text, keys), "geometry"])
        for i, feature in numbered:
            cells = [*(cell_text(feature.properties.get(key)) for key in keys), _middle(feature)]
            if any(cells):
                yield Row(i, cells)

    return Grid(
        form=form, rows=rows, sheet=name, noun=noun, findings=findings, is_layer=True, crs=crs
    )


def _some(numbered: Sequence[tuple[int, Feature]], noun: str) -> str:
    number, first = numbered[0]
    name = f", {quote(first.properties['name'])}" if first.properties.get("name") else ""
    if len(numbered) == 1:
        return f"{noun} {number}{name}{',' * bool(name)} is"
    return f"{counted(len(numbered), noun)}, such as {noun} {number}{name}, are"


def _middle(feature: Feature) -> str:
    points = np.array([point[:2] for point in feature.points], dtype=np.float64)
    if not len(points) or not np.isfinite(points).all():
        return ""
    with np.errstate(all="ignore"):
        if feature.shape == Shape.LINE and len(points) > 1:
            along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
            x, y = (np.interp(along[-1] / 2, along, axis) for axis in points.T)
        else:
            x, y = points.min(axis=0) / 2 + points.max(axis=0) / 2
    return f"POINT ({x:.15g} {y:.15g})"
