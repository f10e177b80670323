"""Which columns of a table of sites hold an address, in one cell or in parts."""

import html
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ihrrp_jax.planner.cells.text import LONGEST_HEADER, key_of, keys_of
from ihrrp_jax.planner.formats.grid import Row
from ihrrp_jax.planner.inputs.sites.positions import is_mostly
from ihrrp_jax.planner.inputs.table import Column, Table

# They are apart from the other roles, as they mean nothing in a table that has all its positions.
_HEADERS = {
    "address": """address, addr, address line, full address, street address, postal address,
        adresse, adresszeile, anschrift, postanschrift, adresse complète, adresse postale,
        dirección, domicilio, indirizzo, endereço, morada, adres, adresa, adress, gatuadress,
        osoite, katuosoite, lähiosoite, käyntiosoite, cím, адрес, адреса, διεύθυνση, 住所, 所在地,
        地址, 주소""",
    "street": """street, street name, road, straße, str, straßenname, rue, voie, nom de rue,
        nom de la voie, calle, via, rua, logradouro, straat, straatnaam, gata, gate, vej, vejnavn,
        katu, ulica, ulice, utca, улица""",
    "house number": """house number, house no, house nr, house, street number, street no,
        building number, hausnummer, hausnr, hnr, numéro de rue, n° de rue, numéro de voie, civico,
        numero civico, n civico, huisnummer, huisnr, husnummer, husnr, talonumero, nr domu,
        numer domu, číslo popisné, házszám, дом""",
    "postcode": """postcode, postal code, zip, zip code, plz, postleitzahl, npa, code postal, cp,
        código postal, cap, cep, postnummer, postnr, postinumero, kod pocztowy, psč, irányítószám,
        eircode, индекс, 郵便番号""",
    "town": """town, city, city name, town name, village, suburb, locality, municipality, post town,
        ort, ortschaft, ortsteil, wohnort, stadt, gemeinde, ville, commune, localité, ciudad,
        localidad, municipio, población, città, comune, località, cidade, localidade, plaats,
        woonplaats, stad, postort, poststed, kaupunki, kunta, paikkakunta, postitoimipaikka, miasto,
        miejscowość, město, obec, város, город""",
    "country": "country, country code, land, pays, país, paese, nazione, maa, kraj, země, страна",
}
ADDRESS_ROLES, WITH_STREET = tuple(_HEADERS), ("address", "street")
_ROLES = {key: role for role, headers in _HEADERS.items() for key in keys_of(headers)}
_NUMBERS = keys_of("number, no, nr, n, num, nummer, numéro, numer")
_LOCATIONS = keys_of(
    "location, place, standort, einsatzort, lieu, ubicación, lugar, luogo, locatie"
)
# Not "billing" or "email".
_WHOSE = """customer client site service delivery shipping visit visiting property job store addr
    address kunden liefer objekt standort einsatz besuchs delivraison duclient dusite deentrega"""
_OWNER = re.compile("^({0})|({0})$".format("|".join(sorted(_WHOSE.split(), reverse=True))))
_MARKUP = re.compile(r"</?[a-z]{1,6} ?/?>", re.I)  # As a web shop's export leaves it.
_BLANK = re.compile(r"-+|#?n/a|null|nan|none|#[a-z/0]+[!?]", re.I)
_TWO_IN_ONE = {
    frozenset(("street", "house number")): "street",
    frozenset(("postcode", "town")): "town",
    frozenset(("town",)): "town",
}


@lru_cache(maxsize=4096)
def address_role(header: str) -> str | None:
    """The part of an address that a header such as "Zip", "Address 2" or "PLZ/Ort" names."""
    bare = re.sub(r"[(\[].*", "", header[:LONGEST_HEADER], flags=re.S)
    key = key_of(bare).rstrip("123")
    if role := _ROLES.get(key) or _ROLES.get(_OWNER.sub("", key, count=1)):
        return role
    for cut in (cut for cut in range(2, len(key)) if key[:cut] in _ROLES):
        first, rest = _ROLES[key[:cut]], key[cut:]
        for second in (rest, re.sub("^(and|und|u|et|y|en|e|mit)", "", rest)):
            role = "house number" if second in _NUMBERS else _ROLES.get(second, "")
            if both := _TWO_IN_ONE.get(frozenset((first, role))):
                return both
    return None


def address_text(parts: Mapping[str, Sequence[str]]) -> str:
    """The cells of each role, put together as on an envelope."""
    own = {role: list(filter(None, parts.get(role, ()))) for role in ADDRESS_ROLES}
    # A spreadsheet or a DataFrame may have made decimals of them.
    number, postcode = (
        [re.sub(r"^(\d+)[.,]0+$", r"\1", re.sub(r"(?<=\d)['’,. ](?=\d{3}$)", "", c)) for c in cells]
        for cells in (own["house number"], own["postcode"])
    )
    streets = own["address"] + own["street"]
    if streets and number:
        at = len(own["address"]) if own["street"] else 0
        streets[at] = " ".join([streets[at], *number])
    lines = [*streets, " ".join([*postcode, ", ".join(own["town"])]), *own["country"]]
    text = ", ".join(filter(None, map(str.strip, "\n".join(lines).splitlines())))
    return text if streets or postcode or own["town"] else ""


class Addresses(NamedTuple):
    """The columns that make up a table's addresses. There may be none."""

    columns: tuple[Column, ...] = ()

    def of(self, row: Row) -> str:
        """A row's address on one line."""
        parts: dict[str, list[str]] = {}
        for column in self.columns:
            cell = html.unescape(_MARKUP.sub("\n", row.cell(column.number)))
            parts.setdefault(column.role, []).append("" if _BLANK.fullmatch(cell) else cell)
        return address_text(parts)


def addresses_in(table: Table) -> Addresses:
    """Those that the user has named, and for the other roles those whose headers say so."""
    if table.is_off("address"):
        return Addresses()
    forced = {role: table.forced[role] for role in ADDRESS_ROLES if role in table.forced}
    roles = {number: role for role, number in forced.items() if number is not None}
    # One column may be both the name and the address.
    named = [
        table.column(n) for n in [table.forced.get("name")] if n is not None and n not in roles
    ]
    free = {column.number: column for column in (*table.free_columns(), *named)}
    has_street = not set(roles.values()).isdisjoint(WITH_STREET)
    for number, column in free.items():
        role = address_role(column.header)
        if role and role not in forced and not (has_street and role in WITH_STREET):
            roles[number] = role
    streets = [number for number, role in roles.items() if role in WITH_STREET]
    if not streets:
        places = (c for c in free.values() if key_of(c.header) in _LOCATIONS)
        streets = [c.number for c in places if is_mostly(table, c, _looks_like_address)][:1]
        roles |= dict.fromkeys(streets, "address")
    if not streets:
        return Addresses()
    # Elsewhere, or beside a street that has its numbers, "No" counts the customers.
    lacks_numbers = not is_mostly(table, table.column(streets[-1]), _looks_like_address)
    if lacks_numbers and "house number" not in (*roles.values(), *forced):
        beside = (free.get(number) for number in (streets[-1] + 1, streets[0] - 1))
        numbers = [c.number for c in beside if c and key_of(c.header) in _NUMBERS]
        roles |= dict.fromkeys(numbers[:1], "house number")
    return Addresses(tuple(table.column(n)._replace(role=roles[n]) for n in sorted(roles)))


def _looks_like_address(cell: str) -> bool:
    return bool(re.search(r"[^\W\d]{3}\W* \d|\d\w?,? [^\W\d]{2}", cell))
