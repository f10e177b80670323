"""What all readers of cells share. Each raises `Unreadable`; its caller knows the place."""

import re
import unicodedata

LONGEST_CELL, LONGEST_HEADER = 400, 100
NUMBER = r"\d{1,9}(?:[.,]\d{1,18})?|[.,]\d{1,18}"
NO_WORDS = ("none", "no", "any", "anyone", "unassigned", "keine")
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−~〜"), "-")


class Unreadable(Exception):
    """A cell or flag makes no sense in its role. The message is the cure."""


class Unclear(Unreadable):
    """A cell that is of its role beyond doubt, but cannot be used as it stands."""


def tidy(text: str) -> str:
    """Text in lower case, with plain digits, dashes and single spaces."""
    if not text.isascii() or "~" in text:
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    return " ".join(text.lower().split())


def spaced(header: str) -> str:
    """A header with the words of "StartTime" apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)


def words_in(header: str) -> list[str]:
    """A header's words in lower case and without accents."""
    folded = spaced(header[:LONGEST_HEADER]).casefold().replace("ı", "i")
    letters = unicodedata.normalize("NFKD", folded)
    bare = "".join(char for char in letters if unicodedata.category(char)[0] != "M")
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare))


def key_of(header: str) -> str:
    """What is left of a header without case, accents, spaces and punctuation."""
    return "".join(words_in(header))


def set_of(words: str) -> frozenset[str]:
    """The words between the spaces, just as they are."""
    return frozenset(words.split())


def keys_of(words: str) -> frozenset[str]:
    """The keys of words that are listed with commas between them."""
    return frozenset(map(key_of, words.split(",")))


def read_words(text: str) -> tuple[str, ...]:
    """The entries of a list such as `gas, ladder`."""
    entries = (" ".join(entry.split()) for entry in re.split(r"[,;+&|/\n、]| and ", text))
    return tuple(dict.fromkeys(filter(None, entries)))


YES = set_of(
    "1 1.0 x y o s yes true ja j oui sí si sì sim tak ano да wahr vrai verdadero vero ✓ ✔ ☑ ● ○ ◯"
)
NO = set_of("0 0.0 n no false nein non não nee nie ne нет falsch faux falso × ✗ ✘ ☐")
NO_OR_NONE = NO | {"none", "keine"}


def read_yes_or_no(text: str) -> bool:
    """A tick, or a word for yes or no."""
    if (word := tidy(text)) not in YES | NO_OR_NONE:
        raise Unreadable("Give yes or no.")
    return word in YES
