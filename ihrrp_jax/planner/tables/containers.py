"""Archives and XML, opened so that a small file cannot take much memory or fetch anything."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat

from ihrrp_jax.model.errors import InputError, quote

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_CELLS = 10**7
SMALLER_FILE = "Copy only the table into a new file, or save it as CSV."
_MAX_PARTS = 10_000


@contextmanager
def refusing_damage(what: str, cure: str = "Save it again, or as CSV.") -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into the one input error."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a Rust reader is no `Exception`.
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


def xml_parser() -> expat.XMLParserType:
    """A parser that refuses a document type: entities there can grow without end, or name files."""

    def refuse(*_: object) -> None:
        raise InputError(f"holds XML with a DOCTYPE, which no table needs. {SMALLER_FILE}")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    return parser


def local_name(tag: str) -> str:
    """A tag or attribute without its prefix."""
    return tag.rpartition(":")[2]


def check_extent(cells_before: int, height: int, width: int) -> None:
    """Refuse a sheet that takes its workbook past the limit on cells."""
    if cells_before + height * width > MAX_CELLS:
        raise InputError(
            f"a sheet reaches row {height:,} and column {width:,}, past the limit of "
            f"{MAX_CELLS:,} cells in a workbook. {SMALLER_FILE}"
        )


def check_text_size(characters: int) -> None:
    """Refuse cells that together hold too much text."""
    if characters > MAX_UNPACKED_BYTES:
        raise InputError(
            f"its cells hold over {MAX_UNPACKED_BYTES >> 20} MB of text. {SMALLER_FILE}"
        )
