"""Bytes to text, for files that seldom say what their encoding is."""

import codecs
import re
from collections.abc import Collection
from contextlib import suppress

from charset_normalizer import from_bytes

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it goes first.
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "UTF-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "UTF-16"),
    ((codecs.BOM_UTF8,), "UTF-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"),
    *("cp932", "cp949", "gb18030", "cp950", "euc_jp"),
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp874"),
)
# For alphabets that add a few letters to ASCII, each language's letters are the best evidence.
_ALPHABETS = {
    "western": ("àâæçéèêëîïôœùûü", "äöüßé", "áéíñóúüçàèòï", "áâãàçéêíóôõú", "åäöæøéü", "àèéìòù"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâî",),
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž"),
}
_WESTERN = ("cp1252", "mac_roman", "cp850")
_SIGNS = "\xa0€£°ºª–—‘’“”„«»´·…®©™§×½²"
_SAMPLE_BYTES = 2**16
_USUAL_SHARE = 0.8  # Of the characters beyond ASCII that one language must explain.


def decode(content: bytes, encoding: str | None, clues: Collection[str]) -> tuple[str, str]:
    """A file's text, and the name of its encoding. `clues` are words that it may well hold."""
    known = _marked_encoding(content) or encoding or _unmarked_unicode(content)
    name = known or _guess_code_page(content, clues)
    try:
        text = content.decode(name)
        text.encode()  # Some codecs let half of a surrogate pair through.
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {name} text. Save the file as CSV UTF-8, or give "
            f"{argument('encoding', ...)}."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{argument('encoding')} is {quote(name)}. Give one such as cp1252."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text.partition("\n")[0]:  # Further down it is the padding of some exports.
        raise InputError("this is not a table. Save it as CSV or as an .xlsx workbook.")
    text = text.replace("\0", "")
    return text, name if known else f"{name} (a guess; {argument('encoding', ...)} overrides it)"


def _marked_encoding(content: bytes) -> str | None:
    return next((name for marks, name in _MARKS if content.startswith(marks)), None)


def _unmarked_unicode(content: bytes) -> str | None:
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8:  # Digits and separators have a zero byte in UTF-16.
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    text = content.decode(errors="replace")
    faults = text.count("\ufffd") - content.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - faults
    return "UTF-8" if sound >= 4 * faults else None  # With a few faults it is damaged UTF-8.


def _guess_code_page(content: bytes, clues: Collection[str]) -> str:
    lines = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(lines)
    if len(sample) > _SAMPLE_BYTES:
        sample = sample[:_SAMPLE_BYTES].rpartition(b"\n")[0] or sample[:_SAMPLE_BYTES]
    texts = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            texts[page] = sample.decode(page)
    telling = [clue.lower() for clue in clues if len(clue) > 1 and not clue.isascii()]
    found = {page: sum(map(text.lower().__contains__, telling)) for page, text in texts.items()}
    pages = [page for page in texts if found[page] == max(found.values())]
    likeliest = max(pages, key=lambda page: _share_explained(page, texts[page]))
    if _share_explained(likeliest, texts[likeliest]) >= _USUAL_SHARE:
        return likeliest
    # Numbers and ASCII words would drown the evidence.
    words = b" ".join(word for word in re.split(rb'[,;\t"\n]', sample) if not word.isascii())
    match = from_bytes(words, cp_isolation=pages, preemptive_behaviour=False).best()
    return match.encoding if match else likeliest


def _share_explained(page: str, text: str) -> float:
    """The largest share of the characters beyond ASCII that belong to one language."""
    runs = re.findall(r"[^\0-\x7f]+", text)
    short = "".join(run for run in runs if len(run) <= 3)  # Longer ones are another script.
    alphabets = _ALPHABETS.get("western" if page in _WESTERN else page, ())
    known = [set(letters + letters.upper() + _SIGNS) for letters in alphabets]
    counts = [sum(char in letters for char in short) for letters in known]
    if page in _WESTERN:  # Names from several western languages often share a file.
        any_western = set().union(*known)
        counts.append(int(0.9 * sum(char in any_western for char in short) + 0.5))
    return max(counts, default=0) / max(sum(map(len, runs)), 1)
