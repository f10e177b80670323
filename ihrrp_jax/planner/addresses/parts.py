"""What stands around the street in an address: its house number, floors, and the rest."""

import re
from collections.abc import Container
from functools import lru_cache
from typing import NamedTuple

from ihrrp_jax.planner.addresses.spellings import WORD, folded

_FLOOR = (
    r"(?:stock(?:werk)?|etage|og|ug|obergeschoss|floors?|flr?|level|krs|kerros|piso|planta|piano"
    r"|andar|verdieping|sal|tr)\b\.?"
)
_UNIT = (
    r"(?:top|tur|tuer|stiege|whg|wohnung|buro|buero|zimmer|raum|halle|haus|gebaude|eingang|apt|app?t"
    r"|apartment|appartement|flat|unit|suite|ste|room|office|building|bldg|bat|batiment|bloc|block"
    r"|porte|bureau|escalier|esc|scala|int|interno|puerta|as|rappu|lgh|bus|postfach|pf|p\.? ?o\.? ?"
    r"box|box|bp|cp|pl|cedex)\b\.?"
)
_NUMBER_SIGN = r"(?:(?:nr|no|nro|num|n|hausnr|hnr)\b ?[.°]* ?|# ?)"
_NO_CODE = r"(?![ -]?\d{4})"  # "FL 9490" is no floor.
_ASIDE = re.compile(
    "|".join(
        [
            rf"\b\d{{1,2}} ?(?:\.|st|nd|rd|th|er?|eme|re|[oa°]) ?{_FLOOR}",
            rf"\b(?:{_FLOOR}|{_UNIT}) ?{_NUMBER_SIGN}?"
            rf"(?:\d{{1,3}}[a-z]?|[a-z]\d{{0,3}})\b(?!-\d{{4}})",
            r"\b(?:postfach|box|bp|suite) \d{4,5}(?= ?(?:,|$|[a-z-]*\d{4}))",
            rf"(?:(?<=,)|(?<=, )|(?<=\d )|(?<=/)|^)\d{{1,2}} ?{_FLOOR}{_NO_CODE}",
            rf"\b(?:(?:ground|first|second|third|top|erster|zweiter|dritter) )?{_FLOOR}{_NO_CODE}",
            r"\b(?:eg|dg|erdgeschoss|dachgeschoss|parterre|hinterhaus|vorderhaus|hintereingang|links"
            r"|rechts|rdc|rez.de.chaussee|gauche|droite|basement|rear|postfach|cedex|katutaso)\b",
            r"\b(?:tel|phone)\b[.:]*[ \d+/()-]+",
        ]
    )
)
# Without a comma or a postcode to end it, the name's second word may be the town.
_CARE_OF = re.compile(r"\b(?:c ?/ ?o|z\.? ?hd?|attn|chez)\b[.: ]*(?:[^,;\d]*(?=[,;\d])|\w+)")
_LETTER = r"(?: ?(?:bis|ter)\b|[ -]?[a-z]\b(?!['’]|-\d{4}|\d))?"
_HOUSE = rf"\d{{1,5}}(?!\d){_LETTER}(?: ?[-/+&] ?(?:\d{{1,4}}(?!\d){_LETTER}|[a-z]\b))*"
_AFTER = re.compile(rf"(?P<gap>[\s,;.:-]*){_NUMBER_SIGN}?(?P<number>{_HOUSE})")
_BEFORE = re.compile(rf"{_NUMBER_SIGN}?(?<![\d])(?P<number>{_HOUSE})(?P<gap>[\s,;.]*)$")
_BREAK = re.compile(r"[,;()]| [-/] ")
_WIDEST_RANGE = 20


class Parts(NamedTuple):
    """An address without its street. The words before and after come in runs between commas."""

    number: str
    closeness: int  # Of the number: 2 is right beside the street, 1 beyond a comma, 0 none.
    is_number_first: bool
    has_two_numbers: bool
    before: list[list[str]]
    after: list[list[str]]


def without_asides(text: str) -> str:
    """Folded text with commas in place of floors, flats and boxes."""
    return _ASIDE.sub(",", text)


def parts_around(before: str, after: str, postcodes: Container[str]) -> Parts:
    """The number is chosen by its place alone, lest a flat's stand in for one that a map lacks."""
    before, after = without_asides(before), _CARE_OF.sub(",", without_asides(after))

    def closeness(found: re.Match[str] | None, *, is_last: bool) -> int:
        if found is None:
            return 0
        digits = WORD.findall(found["number"])[0]
        is_apart = bool(_BREAK.search(found["gap"]))
        if len(digits) > 3 and (digits in postcodes or (is_last and (is_apart or len(digits) > 4))):
            return 0
        return 1 if is_apart else 2

    first, last = _BEFORE.search(before), _AFTER.match(after)
    of_first, of_last = closeness(first, is_last=False), closeness(last, is_last=True)
    number = ""
    if last and of_last >= max(of_first, 1):
        number, after = last["number"], after[last.end() :]
    elif first and of_first:
        number, before = first["number"], before[: first.start()]
        number = re.sub(r"^\w+ ?/ ?(?=\d)", "", number)  # "3/12 High Street" is a flat in 12.
    runs = ([WORD.findall(run) for run in _BREAK.split(text)] for text in (before, after))
    return Parts(number, max(of_first, of_last), of_first > of_last, of_first == of_last > 0, *runs)


class HouseNumber(NamedTuple):
    """A house number as a whole, such as "12-14", and the single ones in it."""

    whole: str
    singles: tuple[str, ...]


@lru_cache(maxsize=2**16)
def house_number(text: str) -> HouseNumber:
    """One as a user or a map writes it: "12 A", "39a/b", "2-6", "23;25" or "4, 5th floor"."""
    singles, digits = list[str](), ""
    for piece in re.findall(_HOUSE, without_asides(folded(text)).replace(";", "+")):
        for mark, own, letter in re.findall(r"([-/+&]?) ?(\d*)(?:[ -]?([a-z]+))?", piece):
            own = own and str(int(own))
            if mark == "-" and own and digits and 0 < int(own) - int(digits) <= _WIDEST_RANGE:
                singles += map(str, range(int(digits) + 2, int(own), 2))
            if (own or letter) and not (mark == "/" and own and singles and not letter):
                singles.append((digits := own or digits) + letter)
            elif own:  # After a slash it is a flat, or a second system's number.
                return HouseNumber(f"{singles[0]}/{own}", tuple(singles))
        if not re.search(r"[,;] ?\d+[a-zA-Z]?(?:$|[,;])", text):  # What follows is no house.
            break
    return HouseNumber("-".join(singles), tuple(singles))
