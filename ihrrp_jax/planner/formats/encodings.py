"""Bytes to text."""

import chardet

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote

_ON_DESKTOPS = chardet.EncodingEra.ALL & ~chardet.EncodingEra.MAINFRAME


def guessed_encoding(content: bytes) -> str:
    """The encoding that some text most likely has."""
    found = chardet.detect(content, encoding_era=_ON_DESKTOPS, max_bytes=len(content) or 1)
    return found["encoding"] or "utf-8"


def decode(content: bytes, encoding: str) -> str:
    """A file's text, without the padding of some exports."""
    try:
        text = content.decode(encoding)
    except UnicodeError:
        option = argument("encoding", ...)
        raise InputError(
            f"is not {encoding} text. Save it as CSV UTF-8, or give {option}."
        ) from None
    except (LookupError, ValueError):
        option = argument("encoding")
        raise InputError(f"{option} is {quote(encoding)}. Give one such as cp1252.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text.partition("\n")[0]:
        raise InputError("this is not a table. Save it as CSV or as an .xlsx workbook.")
    return text.replace("\0", "").encode(errors="replace").decode()
