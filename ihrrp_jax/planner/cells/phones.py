"""The numbers in a cell for phones. In doubt there is no link, since a wrong one is worse."""

import re
from collections.abc import Iterator

from ihrrp_jax.planner.cells.text import LONGEST_CELL, tidy

_GAP = r"(?:[^\S\n]|[./‐-―−－-]){1,3}"
_AREA = r"[(（][+＋]?\d{1,6}[)）]"
_GROUP = r"\d++(?![:'’]\d|(?!x ?\d|ext)[^\W\d])"  # Not the start of "9am", "8:30" or "4.9E+10".
_RUN = re.compile(
    rf"(?<![\w'’])(?:[+＋] ?)?(?:(?:\d{{1,4}}(?:{_GAP})?)?(?:{_AREA}(?:{_GAP})?){{1,2}})?"
    rf"{_GROUP}(?:{_GAP}{_GROUP})*",
    re.I,
)
_BREAK = re.compile(r"\s*/\s*|\s+-\s+")  # After an area code, or between two numbers.
_OTHER = r"(?:(?:tele)?fax|pin|code|id|ref|ext|extension|durchwahl|dw)"
_OTHER_BEFORE = re.compile(rf"(?:\b{_OTHER}(?:\W?n[or])?[\s.:#]*|\bf: ?|\w-)\Z", re.I)
_OTHER_AFTER = re.compile(rf" *(?:\({_OTHER}\)|{_OTHER} *(?:$|[,;\n]))|['’]\d|[-.]\d", re.I)
_NO_PHONE = re.compile(
    r"\d\d?[./-]\d\d?[./-](?:19|20)\d\d|(?:19|20)\d\d[./-]\d\d?[./-]\d\d?"  # A date.
    r"|[012]?\d\.?[03]0 ?- ?[012]?\d\.?[03]0"  # Hours.
    r"|.*\d{6} \d\d?(?:\D.*)?"  # As in "0171 2345678 24 hours".
)
_FEWEST, _MOST_ABROAD, _MOST_AT_HOME, _MOST_BARE = 7, 15, 13, 11


def as_phone(cell: str) -> str:
    """A cell without what a spreadsheet adds to a number, or needs to keep it as text."""
    return re.sub(r"""^(\+?\d{6,})[.,]0+$|^="(.*)"$|^'(?=[+\d(])""", r"\1\2", cell)


def links_in(text: str) -> Iterator[tuple[int, int, str]]:
    """Where each number starts and ends, and its `tel:` link."""
    earlier: list[str] = []
    for run in _RUN.finditer(text[:LONGEST_CELL]):
        is_other = _OTHER_BEFORE.search(text, 0, run.start()) or _OTHER_AFTER.match(text, run.end())
        if is_other or run.end() == LONGEST_CELL:
            continue
        spans = _spans(text, *run.span())
        numbers = [_dialled(text[start:end]) for start, end in spans]
        # In "089 123456/57", the end may be an extension or replace the last digits.
        for span, number in zip(spans, numbers, strict=True) if all(numbers) else ():
            # After a whole number, a bare one may share its area code.
            is_local = any(own[0] == "0" or len(own) > len(number) == _FEWEST for own in earlier)
            if number[0] in "+0" or not is_local:
                earlier.append(number)
                yield *span, f"tel:{number}"


def _spans(text: str, start: int, end: int) -> list[tuple[int, int]]:
    """A run of digits, cut at each break that follows more than an area code."""
    spans = []
    for gap in _BREAK.finditer(text, start, end):
        at_home = re.sub(r"^(\+|00)..", "", _digits(text[start : gap.start()]))
        is_direct_line = "-" in gap[0] and len(_digits(text[gap.end() : end])) < _FEWEST
        if len(at_home) >= _FEWEST and not is_direct_line:
            spans.append((start, gap.start()))
            start = gap.end()
    return [*spans, (start, end)]


def _digits(text: str) -> str:
    # The 0 in "+49 (0)89" is only dialled at home. Italy's always is.
    text = re.sub(r"^(\(?(?:\+ ?|00)(?!39)\d{1,3}\W{0,3})\(0", r"\1", tidy(text))
    return "".join(c if c == "+" else str(int(c)) for c in text if c == "+" or c.isdecimal())


def _dialled(text: str) -> str:
    """A number's digits, or nothing if they cannot be one number."""
    number = _digits(text)
    digits = re.sub(r"^(\+|00)", "", number)
    most = _MOST_ABROAD if digits != number else _MOST_AT_HOME if number[0] == "0" else _MOST_BARE
    fits = _FEWEST + (number[0] in "+0") <= len(digits) <= most and len(set(digits)) > 1
    return number if fits and digits.isdecimal() and not _NO_PHONE.fullmatch(tidy(text)) else ""
