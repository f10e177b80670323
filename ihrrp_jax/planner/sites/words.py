"""What people call each column."""

import re
import unicodedata
from collections.abc import Collection
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ihrrp_jax.planner.clock import HOUR
from ihrrp_jax.planner.sites.quantities import DAYS_IN, RATE_WORDS, SECONDS_IN


class Match(IntEnum):
    """How well a header names a role, best first."""

    OWN_NAME = 0
    USUAL = 1
    LOOSE = 2  # It may as well mean something else, so its cells must bear it out.
    ADDRESS = 3
    NUMBER = 4


class Meaning(NamedTuple):
    """A role that a header may name, and the unit that it gives for bare numbers."""

    role: str
    match: Match
    unit: str | None = None


_USUAL = {
    "name": """site name, stop name, station name, location name, customer name, place name, nom,
        nombre, nome, naam, navn, namn, nimi, nazwa, název, názov, naziv, név, nume, denumire,
        bezeichnung, denominazione, denominación, designação, libellé, intitulé, adı, isim, nama,
        tên, nosaukums, pavadinimas, название, наименование, назва, име, όνομα, ονομασία, שם, الاسم,
        اسم, ชื่อ, नाम, 名称, 名前, 施設名, 名稱, 名字, 이름, 명칭,
        시설명""",
    "lat": """latitude, latitud, latitudine, lattitude, breitengrad, breite, geographische breite,
        breedtegraad, breddegrad, leveysaste, szerokość, szerokość geograficzna, šířka, szélesség,
        zeměpisná šířka, enlem, lintang, vĩ độ, platuma, широта, γεωγραφικό πλάτος, קו רוחב,
        خط العرض, ละติจูด, 緯度, 纬度, 北緯, 위도, ylat""",
    "lon": """longitude, long, lng, longitud, longitudine, längengrad, laengengrad, länge, laenge,
        geographische länge, lengtegraad, længdegrad, lengdegrad, pituusaste, długość, délka,
        długość geograficzna, zeměpisná délka, hosszúság, boylam, bujur, kinh độ, ilguma, долгота,
        довгота, γεωγραφικό μήκος, קו אורך, خط الطول, ลองจิจูด, 経度, 经度, 經度, 東経, 경도,
        xlong""",
    "x": "easting, rechtswert, ostwert, xcoord, coordx, x座標, x坐标, x좌표",
    "y": "northing, hochwert, nordwert, ycoord, coordy, y座標, y坐标, y좌표",
    "position": """lat lon, lat long, lat lng, latitude longitude, lon lat, long lat, lng lat,
        longitude latitude, coordinates, coords, coordinate, gps, geo point, geo point 2d, location,
        geolocation, point, wkt, geom, the geom, geometry, shape, koordinaten, coordonnées,
        coordenadas, coördinaten, координаты, 座標, 坐标, 좌표""",
    "every": """period, frequency, freq, interval, visit every, visit frequency, visit interval,
        service every, service frequency, service interval, periodicity, how often, max gap,
        days between visits, intervall, turnus, rhythmus, häufigkeit, fréquence, frecuencia,
        frequenza, frequência, frequentie, 頻度""",
    "service": """service time, service duration, visit time, visit duration, visit length,
        time on site, on site, stop time, stop duration, dwell, dwell time, servicezeit,
        作業時間""",
    "pay": "payment, pay per visit, revenue, revenue per visit, price per visit, payoff",
    "late": "late fee, late fees, late penalty, penalty, lateness fee, late charge",
    "days": """weekdays, allowed days, visit days, service days, days allowed, days of week,
        allowed weekdays, access days, wochentage""",
    "opens": "opens at, open from, opening time, open time, earliest, window start, öffnet",
    "closes": "closes at, open until, open to, closing time, close time, latest, window end",
    "hours": "time window, visit window",
    "last visit": """last visited, last visit date, date of last visit, last service, last serviced,
        last service date, previous visit, last done, letzter besuch, dernière visite,
        última visita""",
}
_LOOSE = {
    "name": """site, stop, station, customer, client, place, title, label, location, facility, shop,
        store, machine, outlet, asset, standort, kunde, titel, titre, título, lieu, estación,
        locatie, объект""",
    "every": "cycle, repeat, visits, schedule",
    "service": "duration, dauer, durée, duración, minutes, mins",
    "days": "open days, days open, opening days, weekday, day, tage, jours, días",
    "opens": "open, opening, ouverture, apertura",
    "closes": "close, closing, fermeture, cierre, schließt",
    "hours": "hours, opening hours, open hours, window, öffnungszeiten, horaires, horario",
}
_NAMES_OF_LAST_RESORT = {
    Match.ADDRESS: """address, street address, street, description, adresse, dirección, indirizzo,
        endereço, morada, adres, adresa, adress, osoite, straße, адрес, 住所, 所在地, 地址, 주소""",
    Match.NUMBER: "id, site id, stop id, code, ref, reference, number, no, nr, objectid, fid",
}
ROLES = tuple(_USUAL)
KILOMETRES_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
_UNITS: dict[str, Collection[str]] = {
    # "min" and "m" may as well be a minimum and months.
    "every": {*DAYS_IN, *(w for w, size in SECONDS_IN.items() if size == HOUR or len(w) > 3)},
    "service": SECONDS_IN,
    "x": KILOMETRES_IN,
    "y": KILOMETRES_IN,
}
_CURRENCIES = ("eur", "usd", "gbp", "chf")
_ASIDES = ("in", "per", "day", "visit", "date", "hh", "mm", *_CURRENCIES)
_PER = ("per", "pro", "par", "por")
_COUNTING = ("visits", "times", "frequency", "freq", "x")
_NAME_ENDINGS = ("name", "naam", "namn", "navn", "nimi", "名", "名称", "名稱", "명")
_LONGEST_HEADER = 100


def _listed(words: str) -> list[str]:
    return [word.strip() for word in words.split(",")]


def _words_in(header: str) -> list[str]:
    """A header's words in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:_LONGEST_HEADER])
    letters = unicodedata.normalize("NFKD", spaced.casefold().replace("ı", "i"))
    bare = "".join(char for char in letters if unicodedata.category(char)[0] != "M")
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare))


def key_of(header: str) -> str:
    """What is left of a header without case, accents, spaces and punctuation."""
    return "".join(_words_in(header))


_ENTRIES = [
    *((role, Meaning(role, Match.OWN_NAME)) for role in ROLES if role != "hours"),
    *((w, Meaning(role, Match.USUAL)) for role, words in _USUAL.items() for w in _listed(words)),
    *((w, Meaning(role, Match.LOOSE)) for role, words in _LOOSE.items() for w in _listed(words)),
    *(
        (w, Meaning("name", m))
        for m, words in _NAMES_OF_LAST_RESORT.items()
        for w in _listed(words)
    ),
]
KNOWN_HEADERS = dict(reversed(_ENTRIES))
_MEANINGS: dict[str, list[Meaning]] = {}
for _word, _meaning in _ENTRIES:
    _MEANINGS.setdefault(key_of(_word), []).append(_meaning)


def unit_in(header: str, role: str) -> str | None:
    """The unit that a header such as "Service (h)" or "Visits per week" gives."""
    words = _words_in(re.sub(r"['’]s\b", "", header).replace("/", " per "))
    if role in ("pay", "late"):
        return _money_rate_in(words)
    if role == "every" and (span := _visit_rate_in(words)):
        return f"per {span}"
    return next((word for word in words if word in _UNITS.get(role, ())), None)


def _visit_rate_in(words: list[str]) -> str | None:
    """The length of time in which a header counts visits."""
    units = _UNITS["every"]
    for before, word, after in zip(words, words[1:], [*words[2:], ""], strict=False):
        if before in (*_PER, "a", "x", "times"):
            is_choice = word in ("days", "weeks", "months") and any(
                other in units for other in words[: words.index(word)]
            )  # As in "days/weeks".
            if word in units and not is_choice:
                return word
            if word.isdecimal() and after in units:
                return f"{word} {after}"
    spans = [RATE_WORDS[word] for word in words if word in RATE_WORDS]
    return spans[0] if len(spans) == 1 and set(words) & set(_COUNTING) else None


def _money_rate_in(words: list[str]) -> str | None:
    """What a header's amounts are for."""
    for before, word in pairwise(["", *words]):
        if word in RATE_WORDS:
            return RATE_WORDS[word]
        if (before in _PER and word not in _CURRENCIES) or (before == "a" and word in DAYS_IN):
            return word
    return next((word for word in words if DAYS_IN.get(word, 0) > 1 and len(word) > 1), None)


@lru_cache(maxsize=4096)
def meanings_of(header: str) -> tuple[Meaning, ...]:
    """The roles that a header may name."""
    words = _words_in(header)
    found = list(_MEANINGS.get("".join(words), ()))
    if not found:
        unbracketed = _words_in(re.sub(r"[(\[（].*", "", header[:_LONGEST_HEADER], flags=re.S))
        for role in ROLES:
            core = [w for w in unbracketed if w not in _UNITS.get(role, ()) and w not in _ASIDES]
            keys = {"".join(unbracketed), "".join(core)}
            found += [m for key in keys for m in _MEANINGS.get(key, ()) if m.role == role]
    if not found:
        found = _meanings_of_parts(words)
    return tuple(meaning._replace(unit=unit_in(header, meaning.role)) for meaning in found)


def _meanings_of_parts(words: list[str]) -> list[Meaning]:
    """For headers such as "stop_lat", "POINT_X" or "ANL_NAME"."""
    parts = (m for word in words for m in _MEANINGS.get(word.rstrip("0123456789"), ()))
    roles = {meaning.role for meaning in parts if meaning.match <= Match.USUAL}
    if {"lat", "lon"} <= roles:
        return [Meaning("position", Match.LOOSE)]
    if "".join(words).endswith(_NAME_ENDINGS):
        roles.add("name")
    return [
        Meaning(role, Match.LOOSE) for role in ("lat", "lon", "x", "y", "name") if role in roles
    ]
