"""Archives and XML, opened so that a small file cannot take much memory or fetch anything."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ihrrp_jax.model.errors import InputError, quote

MAX_UNPACKED_BYTES = 128 * 2**20
SMALLER_FILE = "Copy only the table into a new file, or save it as CSV."
_MAX_PARTS = 10_000
_MAX_TAGS, _MAX_DEPTH = 4 * 10**6, 64


@contextmanager
def refusing_damage(what: str, cure: str = "Save it again, or as CSV.") -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into the one input error."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot be read as {what} ({quote(str(error))}). {cure}") from None


def unpack(content: bytes, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """By name, the parts of a zip archive that have one of these endings."""
    with refusing_damage("a workbook or archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [
            part
            for part in archive.infolist()
            if part.filename.lower().endswith(suffixes) and "__MACOSX/" not in part.filename
        ]
        size = sum(part.file_size for part in parts)
        if size > MAX_UNPACKED_BYTES or len(parts) > _MAX_PARTS:
            raise InputError(
                f"unpacks to {size >> 20:,} MB in {len(parts):,} parts; the limits are "
                f"{MAX_UNPACKED_BYTES >> 20} MB and {_MAX_PARTS:,}. {SMALLER_FILE}"
            )
        unpacked = {}
        for part in parts:
            # Python unpacks other methods whole, whatever size the archive states.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("is packed in an unusual way. Zip it again, with Deflate.")
            with archive.open(part) as file:
                unpacked[part.filename] = file.read(part.file_size)
        return unpacked


def xml_tree(text: str) -> Element:
    """A document with bare names: exports often use prefixes that they do not declare."""
    if text.count("<") > _MAX_TAGS:
        raise InputError(f"has over {_MAX_TAGS:,} XML tags. {SMALLER_FILE}")
    builder, parser, open_tags = TreeBuilder(), expat.ParserCreate(), []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2])
        if len(open_tags) > _MAX_DEPTH:
            raise InputError(f"its XML is nested over {_MAX_DEPTH} deep. {SMALLER_FILE}")
        bare = {key.rpartition(":")[2]: value for key, value in reversed(attributes.items())}
        builder.start(open_tags[-1], bare)

    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    parser.StartDoctypeDeclHandler = refuse_doctype
    with refusing_damage("XML", "Export it again."):
        parser.Parse(text.lstrip(), True)
        return builder.close()


def refuse_doctype(*_: object) -> None:
    """Entities in a document type can grow without end, or name files."""
    raise InputError(f"holds XML with a DOCTYPE, which no table needs. {SMALLER_FILE}")
