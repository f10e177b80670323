"""An address as people write it."""

import re
import unicodedata
from random import Random
from typing import NamedTuple

_SHORT = {"strasse": ("str.", "str", "straße"), "gasse": ("g.",), "platz": ("pl.",)}
_SHORT |= {"avenue": ("av.", "ave"), "boulevard": ("bd", "blvd"), "katu": ("k.",)}
_SHORT |= {"sankt": ("st.",), "saint": ("st",), "doktor": ("dr.",), "place": ("pl.",)}
_BEFORE = ("c/o Meier", "Frick & Söhne AG", "Blumen Ospelt", "z.Hd. Frau Beck", "Dupont SARL")
_AFTER = ("2. Stock", "3rd floor", "Top 4", "c/o Hasler", "EG", "Postfach 112", "Apt. 12")
_COUNTRIES = {"LI": ("FL", "Liechtenstein"), "FI": ("FI", "Finland"), "MC": ("MC", "Monaco")}


class Address(NamedTuple):
    """One of a map's, with its position."""

    street: str
    number: str
    postcode: str
    town: str
    country: str
    position: tuple[float, float]


def _with_typo(text: str, rng: Random) -> str:
    i = rng.choice([i for i, char in enumerate(text[:-1]) if char.isalpha()] or [0])
    head, char, tail, other = text[:i], text[i], text[i + 1 :], rng.choice("aeilnrstuodg")
    return head + rng.choice([tail, other + tail, char * 2 + tail, tail[:1] + char + tail[1:]])


def _street(street: str, rng: Random) -> str:
    for word, forms in _SHORT.items():
        if rng.random() < 0.5:
            street = re.sub(rf"{word}\b", rng.choice(forms), street, flags=re.I)
    if rng.random() < 0.15:
        street = re.sub(r"(?<=\w{3})(str|weg|gass|katu)", rng.choice([r" \1", r"-\1"]), street)
    elif rng.random() < 0.2:
        street = re.sub(r"[ -]", rng.choice(["", " ", "-"]), street)
    return _with_typo(street, rng) if rng.random() < 0.2 else street


def retyped(address: Address, rng: Random) -> str:
    """Each habit comes by chance, so most addresses get several."""

    def perhaps(chance: float, text: str) -> str:
        return text if rng.random() < chance else ""

    street, number = _street(address.street, rng), re.split("[;,]", address.number)[0]
    number = re.sub(r"(?<=\d) ?(?=[a-zA-Z])", rng.choice(["", " "]), number)
    first = [f"{street} {number}"] * 6 + [f"{number} {street}", f"{number}, {street}"]
    line = rng.choice([*first, f"{street} Nr. {number}", f"{street}{number}"])
    prefix, country = _COUNTRIES.get(address.country, ("", ""))
    postcode = address.postcode and perhaps(
        0.7, perhaps(0.3, prefix and f"{prefix}-") + address.postcode
    )
    lines = [perhaps(0.12, rng.choice(_BEFORE)), line, perhaps(0.12, rng.choice(_AFTER))]
    lines += [f"{postcode} {perhaps(0.85, address.town)}".strip(), perhaps(0.2, country)]
    text = rng.choice([", "] * 5 + [",", " ", "\n"]).join(filter(None, lines))
    text = rng.choice([str] * 4 + [str.lower, str.upper])(text)
    if rng.random() < 0.3:
        text = re.sub("[äöüÄÖÜ]", lambda m: unicodedata.normalize("NFD", m[0])[0] + "e", text)
    if rng.random() < 0.3:
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    return text
