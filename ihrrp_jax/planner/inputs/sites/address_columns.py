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
        building number, hausnummer, hausnr, hnr, hsnr, numéro de rue, n° de rue, numéro de voie,
        civico, numero civico, n civico, huisnummer, huisnr, husnummer, husnr, talonumero,
        nr domu, numer domu, číslo popisné, házszám, дом""",
    "postcode": """postcode, postal code, zip, zip code, plz, postleitzahl, npa, code postal, cp,
        código postal, cap, cep, postnummer, postnr, postinumero, kod pocztowy, psč, irányítószám,
        eircode, индекс, 郵便番号""",
    "town": """town, city, city name, town name, village, suburb, locality, municipality, post town,
        ort, ortschaft, ortsteil, wohnort, stadt, gemeinde, ville, commune, localité, ciudad,
        localidad, municipio, población, città, comune, località, cidade, localidade, plaats,
        woonplaats, stad, postort, poststed, kaupunki, kunta, paikkakunta, postitoimipaikka, miasto,
        miejscowość, město, obec, város, город, postal town, postal city, ortsname, wohngemeinde,
        gemeindename, domizil, plaatsnaam""",
    "country": "country, country code, land, pays, país, paese, nazione, maa, kraj, země, страна",
}
ADDRESS_ROLES, WITH_STREET = tuple(_HEADERS), ("address", "street")
_ROLES = {key: role for role, headers in _HEADERS.items() for key in keys_of(headers)}
_NUMBERS = keys_of("number, no, nr, n, num, nummer, numéro, numer")
_LOCATIONS = keys_of(
    "location, place, standort, einsatzort, lieu, ubicación, lugar, luogo, locatie, "
    "domizil, baustelle"
)
_REGIONS = keys_of("state, province, county, region, state zip, state zip code, kanton, canton")
_OF_SITE = """site service delivery deliverto shipping shipto visit visiting property job store
    liefer lieferung objekt standort einsatz besuchs baustelle baustellen livraison delivraison
    dusite entrega deentrega consegna diconsegna aflever bezoek leverans toimitus kaynti"""
_WHOSE = f"{_OF_SITE} customer client kunden duclient addr address adresse"  # Not "email".
_OWNER = re.compile("^({0})|({0})$".format("|".join(sorted(_WHOSE.split(), reverse=True))))
_SITE = re.compile("|".join(_OF_SITE.split()))
_BILLING = re.compile("billing|billto|invoic|rechnung|fa[ckt]tuu?r|lasku")
_BILLING_STREET = re.compile(f"(?=.*({_BILLING.pattern})).*(add?r|anschrift|str)")
_NUMBER_FIRST = re.compile("rue|voie|street|road|address")  # In the headers of such languages.
_WITH_TOWN = re.compile(r"[^\W\d]{3}\W* \d{1,3}[a-zA-Z]?[,\s]+\w{2}|^\d.*[,\n]\s*\w{2}")
_MARKUP = re.compile(r"</?[a-z]{1,6} ?/?>", re.I)  # As a web shop's export leaves it.
_BLANK = re.compile(r"-+|#?n/a|null|nan|none|#[a-z/0]+[!?]", re.I)
_TWO_IN_ONE = {
    frozenset(("street", "house number")): "street",
    frozenset(("postcode", "town")): "town",
    frozenset(("town",)): "town",
    frozenset(("postcode",)): "postcode",
}


@lru_cache(maxsize=4096)
def address_role(header: str) -> str | None:
    """The part of an address that a header such as "Zip", "Address 2" or "PLZ/Ort" names."""
    if _BILLING.search(key_of(header)):
        return None
    key = key_of(re.sub(r"[(\[].*", "", header[:LONGEST_HEADER], flags=re.S)).rstrip("123")
    shorter = _OWNER.sub("", key, count=1)
    keys = key, shorter, _OWNER.sub("", shorter, count=1)
    return next(filter(None, [*map(_ROLES.get, keys), *map(_role_of_two, keys)]), None)


def is_of_site(header: str) -> bool:
    """Whether a header says that its address is the one to drive to, as "Delivery address" does."""
    return bool(_SITE.search(key_of(header)))


def _role_of_two(key: str) -> str | None:
    for cut in (cut for cut in range(2, len(key)) if key[:cut] in _ROLES):
        first, rest = _ROLES[key[:cut]], key[cut:]
        if first == "town" and rest in _REGIONS:
            return first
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


def address_among(cells: Mapping[str, str]) -> str:
    """That of a site whose cells are given by their headers."""
    parts: dict[str, list[str]] = {}
    for header, text in cells.items():
        parts.setdefault(address_role(header) or "", []).append(text)
    return address_text(parts)


def is_within_line(parts: Mapping[str, str], role: str, text: str) -> bool:
    """Whether a part cannot be set to a text, as it shares a cell with others. By their roles."""
    address, street = parts.get("address", ""), parts.get("street", "")
    has_town = parts.get("town") or parts.get("postcode")
    is_whole = not has_town and bool(_WITH_TOWN.search(street or address))
    if role == "street":
        return (is_whole and not _WITH_TOWN.search(text)) if street else bool(address and text)
    if parts.get(role) or not text:
        return False
    if role == "house number":
        return _looks_like_address(street or address)
    is_only_column = bool(address) and parts.keys().isdisjoint(("town", "postcode"))
    return role in ("town", "postcode") and (is_whole or is_only_column)


def _cell(row: Row, column: Column) -> str:
    cell = html.unescape(_MARKUP.sub("\n", row.cell(column.number)))
    return "" if _BLANK.fullmatch(cell) else cell


class Addresses(NamedTuple):
    """The columns that make up a table's addresses. There may be none."""

    plain: tuple[Column, ...] = ()
    of_site: tuple[Column, ...] = ()  # They come first, and may share some of the plain ones.

    @property
    def columns(self) -> tuple[Column, ...]:
        """All of them."""
        return tuple(sorted({*self.plain, *self.of_site}))

    def columns_for(self, row: Row) -> tuple[Column, ...]:
        """Those of the site, unless they are empty in this row and there are others."""
        own = (c for c in self.of_site if c not in self.plain and c.role != "country")
        has_others = any(column.role in WITH_STREET for column in self.plain)
        return self.plain if has_others and not any(_cell(row, c) for c in own) else self.of_site

    def of(self, row: Row) -> str:
        """A row's address on one line."""
        parts: dict[str, list[str]] = {}
        for column in self.columns_for(row):
            parts.setdefault(column.role, []).append(_cell(row, column))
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
    if not has_street:
        roles |= dict.fromkeys(_locations(table, free, roles)[:1], "address")
    if not (streets := [number for number in sorted(roles) if roles[number] in WITH_STREET]):
        return Addresses()
    if "town" not in (*roles.values(), *forced):  # Before the street, a "Place" is a name.
        places = (c.number for c in table.free_columns() if key_of(c.header) == "place")
        roles |= {number: "town" for number in places if number > streets[-1]}
    columns = [table.column(n)._replace(role=roles[n]) for n in sorted(roles)]
    groups = _apart(table, columns, {*forced.values()})
    if "house number" not in forced:
        groups = [_with_number(table, group, free) for group in groups]
    return Addresses(*map(tuple, groups))


def _locations(table: Table, free: Mapping[int, Column], roles: Mapping[int, str]) -> list[int]:
    """Columns that hold addresses under a vaguer header, and are better than any found so far."""
    streets = [free[n].header for n, role in roles.items() if role in WITH_STREET]
    if any(map(is_of_site, streets)):
        return []

    def holds_addresses(column: Column) -> bool:
        is_location = key_of(column.header) in _LOCATIONS
        if is_location and not streets:
            return is_mostly(table, column, _looks_like_address)
        may_be = is_of_site(column.header) and (is_location or roles.get(column.number) == "town")
        return may_be and is_mostly(table, column, _WITH_TOWN.search)

    return [number for number, column in free.items() if holds_addresses(column)]


def _apart(table: Table, columns: list[Column], forced: set[int | None]) -> list[list[Column]]:
    """The plain columns and those of the site. Joined, they would be two addresses in one."""
    own = [column for column in columns if is_of_site(column.header)]
    plain = [column for column in columns if column not in own]
    if not (streets := {column.number for column in own if column.role in WITH_STREET}):
        is_chosen = any(c.number in forced and c.role in WITH_STREET for c in plain)
        twice = {column.role for column in plain if is_chosen}
        return [[c for c in columns if c in plain or c.role not in twice], []]
    others = {c.number for c in plain if c.role in WITH_STREET and not re.search("[23]", c.header)}
    others |= {n for n, h in enumerate(table.header.cells) if _BILLING_STREET.match(key_of(h))}

    def is_shared(column: Column) -> bool:
        """A plain "Town" belongs to the street before it."""
        before = [n for n in streets | others if n <= column.number]
        is_lacking = column.role in WITH_STREET or all(c.role != column.role for c in own)
        is_beside = max(before, default=min(streets | others)) in streets
        return column.number in forced or (is_lacking and is_beside)

    return [plain, [column for column in columns if column in own or is_shared(column)]]


def _with_number(table: Table, group: list[Column], free: Mapping[int, Column]) -> list[Column]:
    """With a "No" that is the house's. Elsewhere, or if the streets have theirs, it is an id."""
    streets = [column for column in group if column.role in WITH_STREET]
    if not streets or any(column.role == "house number" for column in group):
        return group
    numbers = {n: column for n, column in free.items() if key_of(column.header) in _NUMBERS}
    column = numbers.get(streets[-1].number + 1)
    # Ids come first too, so before the street nothing may speak against it.
    if not column and len(numbers) == 1 and _NUMBER_FIRST.search(key_of(streets[0].header)):
        column = numbers.get(streets[0].number - 1)
        column = None if column and table.cells(column)[:3] == ["1", "2", "3"] else column
    if not column or is_mostly(table, streets[-1], _looks_like_address):
        return group
    return sorted([*group, column._replace(role="house number")])


def _looks_like_address(cell: str) -> bool:
    return bool(re.search(r"[^\W\d]{3}\W* \d|\d\w?,? [^\W\d]{2}", cell))
