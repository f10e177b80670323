"""Loads and capacities, with their units, as people type them."""

import re
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ihrrp_jax.planner.cells.durations import DAYS_IN, RATE_WORDS, calendar_days
from ihrrp_jax.planner.cells.numbers import VISITS, read_number
from ihrrp_jax.planner.cells.text import Unclear, Unreadable, spaced, tidy, words_in

_MOST = 1e9
_SPELLINGS = {
    "kg": "kg kgs kilo kilos kilogram kilograms kilogramm",
    "g": "g gram grams",
    "t": "t tonne tonnes tonnen toneladas",
    "lb": "lb lbs pound pounds",
    "l": "l ltr litre litres liter liters litros litri",
    "hl": "hl",
    "m3": "m3 cbm",
    "ft3": "ft3 cuft",
    "yd3": "yd3",
    # Tons and gallons differ by country, so they are never converted.
    "tons": "ton tons",
    "gal": "gal gallon gallons",
    "pallets": "pallet pallets palette paletten palettes",
    "crates": "crate crates kiste kisten",
    "boxes": "box boxes",
    "cases": "case cases",
    "bags": "bag bags",
    "bins": "bin bins",
    "bottles": "bottle bottles",
    "parcels": "parcel parcels",
    "units": "unit units pc pcs piece pieces item items stk stuck stück",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_SIZES = {
    **{"kg": ("kg", "1"), "g": ("kg", "0.001"), "t": ("kg", "1000"), "lb": ("kg", "0.45359237")},
    **{"l": ("l", "1"), "hl": ("l", "100"), "m3": ("l", "1000")},
    **{"ft3": ("l", "28.316846592"), "yd3": ("l", "764.554857984")},
}
_PHRASES = {
    r"\^": "",
    r"\bcu(bic|\.)? ?m(et(er|re)s?)?\b": "m3",
    r"\bcu(bic|\.)? ?(ft|foot|feet)\b": "ft3",
    r"\bcu(bic|\.)? ?(yds?|yards?)\b": "yd3",
    r"\bmetric tons?\b": "t",
    r"\bp\.a\b\.?": "per year",
    r"(?<=\d) ?[x×*] ?(?=\d)": "×",
}
_PER = ("per", "pro", "par", "por", "a")
_OTHER_SPANS = {"jour": "day", "dia": "day", "día": "day", "dag": "day", "giorno": "day"}
_NO_UNITS = ("max", "avg", "average", "approx", "est", "optional", "total", *VISITS)
HEADER_WORDS = frozenset((*UNITS, *_PER, *DAYS_IN, *RATE_WORDS, *_OTHER_SPANS, *VISITS))
_WORD = r"[^\W\d_]+3?"
_AMOUNT = re.compile(
    rf"(?:(?P<count>\d{{1,4}})×)?"
    rf"(?P<number>-?[.,]?\d[\d.,'’ ]*?(?:e[+-]?\d+)?) ?(?P<unit>{_WORD}(?: {_WORD})??)?\.?"
    rf"(?:(?: ?/ ?| (?:{'|'.join(_PER)}) )(?P<per>{_WORD})| (?P<rate>{'|'.join(RATE_WORDS)}))?"
)
_BETWEEN = re.compile(r" ?(?:[;&|]|(?<!\de)\+) ?| and |, |(?<=[^\W\d])3?\b[ ,/]+(?=\d)")
_NO_LIMIT = ("none", "unlimited", "no limit", "any")


class Amount(NamedTuple):
    """So much of one kind of load."""

    number: Fraction
    unit: str | None = None
    days: float | None = None  # In which it builds up, if it is a rate; 0 for "per visit".

    @property
    def measure(self) -> str | None:
        """The unit in which all of its kind are compared."""
        return self.unit and measure_of(self.unit)[0]


def measure_of(unit: str) -> tuple[str, Fraction]:
    """The unit in which all of its kind are compared, and how many of those it is."""
    base, size = _SIZES.get(unit, (unit, "1"))
    return base, Fraction(size)


def read_amounts(text: str, mark: str = ".", header: str = "") -> tuple[Amount, ...]:
    """The amounts in `40`, `2 x 240 l`, `800 kg, 6 m3` or `70 l/week`, under a header's units."""
    unit, per = _units_in(header)
    text = _BETWEEN.sub(lambda gap: "3;" if gap[0][0] == "3" else ";", _plain(text))
    amounts = []
    for part in text.split(";"):
        match = _AMOUNT.fullmatch(part)
        if not match or match["unit"] in ("k", "x"):  # "3k" is no unit, and "2x" no load.
            raise Unreadable("Give a number, with a unit if you like, such as 800 kg or 12 crates.")
        number = read_number(match["number"], mark)
        if not 0 <= number <= _MOST:
            raise Unclear(f"Give a number from 0 to {_MOST:,.0f}, with no minus sign.")
        own_per = match["per"] or RATE_WORDS.get(match["rate"]) or per
        own_unit = UNITS.get(match["unit"], match["unit"]) or unit
        total = int(match["count"] or 1) * Fraction(repr(number))
        amounts.append(Amount(total, own_unit, _days_in(own_per)))
    if len({amount.measure for amount in amounts}) < len(amounts):
        raise Unreadable("Give one number for each kind of load, such as 800 kg, 6 m3.")
    return tuple(amounts)


def _plain(text: str) -> str:
    text = tidy(text)
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, word, text)
    return text


def _days_in(per: str | None) -> float | None:
    if per is None or per in VISITS:
        return None if per is None else 0
    if (days := calendar_days(_OTHER_SPANS.get(per, per))) is None:
        raise Unclear(f"That is a load per {per}. Give it per visit, day, week or month.")
    return days


@lru_cache
def _units_in(header: str) -> tuple[str | None, str | None]:
    """The unit and the span of time in a header such as "Fill (kg/week)"."""
    if "%" in header:
        raise Unreadable("Give an amount, such as 70 l, and not a share.")
    header = _plain(spaced(header)).replace("/", " per ")
    words = words_in(header)
    if any(a.isdecimal() and (b in UNITS or b in DAYS_IN) for a, b in pairwise(words)):
        raise Unclear("Give a plain unit in the header, such as kg or kg per week.")
    spans = [word for before, word in pairwise(words) if before in _PER]
    spans += [RATE_WORDS[word] for word in words if word in RATE_WORDS]
    bracketed = words_in("".join(re.findall(r"[(\[][^)\]]*", header)[:1]))
    # The last known unit, as in "Bin size (l)"; else whatever the brackets begin with.
    units = [UNITS[word] for word in reversed(words) if word in UNITS and word not in spans]
    if len(words) > 1 and words[0] in ("bin", "box", "case", "unit"):
        units = units[:-1]
    units += [
        w for w in bracketed[:1] if w.isalpha() and w not in (*_NO_UNITS, *HEADER_WORDS, "in")
    ]
    return next(iter(units), None), next(iter(spans), None)


def read_capacity(text: str, mark: str = ".", header: str = "") -> tuple[Amount, ...]:
    """What a vehicle holds of each kind of load. Nothing stands for no limit."""
    if tidy(text) in _NO_LIMIT:
        return ()
    amounts = read_amounts(text, mark, header)
    if any(amount.days for amount in amounts):
        raise Unclear("Give what the vehicle holds at one time, such as 800 kg.")
    if not any(amount.number for amount in amounts):
        raise Unclear("Give a capacity above 0, such as 800 kg.")
    return amounts
