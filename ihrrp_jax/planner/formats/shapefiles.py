"""The layers of a zipped shapefile."""

import codecs
import io
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import shapefile

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.formats.containers import refusing_damage
from ihrrp_jax.planner.formats.grid import Grid, cell_text
from ihrrp_jax.planner.formats.layers import MAX_FEATURES, Feature, Shape, layer_grid
from ihrrp_jax.planner.formats.text import guessed_encoding

_SHAPES = {3: Shape.LINE, 5: Shape.AREA}  # By the last digit of the type; the rest are points.
_BYTES = "latin-1"  # It keeps every byte, until the true encoding is known.
_ENDINGS = ("shp", "dbf", "prj", "cpg")
_FILE_HEADER, _RECORD_HEADER = 100, 8


def shapefile_grids(parts: Mapping[str, bytes], encoding: str | None) -> list[Grid]:
    """A grid for each layer, those of points first."""
    by_name = {name.lower(): content for name, content in parts.items()}
    stems = [name[:-4] for name in parts if name.lower().endswith(".shp")]
    stems.sort(key=lambda stem: by_name[f"{stem.lower()}.shp"][32:33] not in b"\x01\x0b\x15")
    grids = []
    for stem in stems:
        own = {end: by_name.get(f"{stem.lower()}.{end}", b"") for end in _ENDINGS}
        name = PurePosixPath(stem).name
        if not own["dbf"]:
            raise InputError(f"lacks {quote(name + '.dbf')}. Zip all of the layer's files.")
        with (
            refusing_damage("a shapefile", "Export it again."),
            warnings.catch_warnings(action="ignore"),
        ):
            features, form = _features(own, encoding)
        if features or len(stems) == 1:
            crs = own["prj"].decode("utf-8-sig", errors="replace").strip() or None
            form = f"the shapefile {quote(name)} in {form}"
            layer = name if len(stems) > 1 else None
            grids.append(layer_grid(features, form=form, crs=crs, name=layer))
    return grids


def _features(files: Mapping[str, bytes], encoding: str | None) -> tuple[list[Feature], str]:
    _check_lengths(files["shp"])
    reader = shapefile.Reader(
        shp=io.BytesIO(files["shp"]), dbf=io.BytesIO(files["dbf"]), encoding=_BYTES
    )
    shapes = list(islice(reader.iterShapes(), MAX_FEATURES + 1))
    records = list(islice(reader.iterRecords(), len(shapes)))
    texts = ([cell if isinstance(cell, str) else cell_text(cell) for cell in r] for r in records)
    rows = [[field[0] for field in reader.fields[1:]], *texts]
    name = encoding or _code_page(files["cpg"].decode(_BYTES))
    name = name or guessed_encoding("\n".join(map("\t".join, rows)).encode(_BYTES))
    # A field's end may cut a character in two.
    keys, *values = ([cell.encode(_BYTES).decode(name, "replace") for cell in row] for row in rows)
    features = []
    for record, cells in zip(records, values, strict=True):
        shape: Any = shapes[record.oid]  # Deleted records keep their shapes.
        kind = _SHAPES.get(shape.shapeType % 10, Shape.POINT)
        features.append(Feature(dict(zip(keys, cells, strict=True)), kind, list(shape.points)))
    return features, name


def _code_page(stated: str) -> str | None:
    """Python's name for what a .cpg says, such as "UTF-8", "ANSI 1252" or "88592"."""
    name = re.sub(r"^(ANSI|OEM) *", "", stated.strip().upper())
    with suppress(LookupError, ValueError):
        return codecs.lookup(re.sub(r"^(?=\d)", "cp", re.sub("^8859-?", "iso8859-", name))).name
    return None


def _check_lengths(shp: bytes) -> None:
    """A record of negative length would lead the reader in a circle."""
    at = _FILE_HEADER
    while at + _RECORD_HEADER <= len(shp):
        at += _RECORD_HEADER + 2 * int.from_bytes(shp[at + 4 : at + 8], "big")
    if at > len(shp):
        raise ValueError("its .shp is cut short")
