"""What people call the columns of a crew table, and where such a table is found."""

from collections.abc import Sequence
from pathlib import Path

from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.cells.durations import SECONDS_IN
from ihrrp_jax.planner.cells.limits import METRES_IN
from ihrrp_jax.planner.cells.loads import HEADER_WORDS
from ihrrp_jax.planner.cells.text import key_of, words_in
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.formats.opening import Source, is_path, open_source
from ihrrp_jax.planner.inputs.crews.limit_words import EACH_ROUTE, LIMIT_HEADERS, LONGER_SPANS
from ihrrp_jax.planner.inputs.finding import WIDEST_HEADER, Header, Schema, find_headers, find_table
from ihrrp_jax.planner.inputs.sites.synonyms import (
    CREW_SHEETS,
    CREW_WORDS,
    POSITION_ROLES,
    SITE_WORDS,
    USUAL,
    VEHICLE_WORDS,
    unit_in,
)
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.vocabulary import Match, Vocabulary
from ihrrp_jax.planner.settings import Settings

_USUAL = {
    "name": f"{USUAL['name']}, crew, {CREW_WORDS}, {VEHICLE_WORDS}",
    "start": """base, depot, home, home base, start depot, start location, start at, starts at,
        depot name, base name, start position, origin,
        startort, standort, betriebshof, départ, depósito, salida, partenza,
        vertrek, 拠点, 出発地""",
    "end": """end depot, end location, end at, ends at, end position, finish, destination, ziel,
        ende, zielort, arrivée, llegada, arrivo, einde, 終了地""",
    "lat": f"{USUAL['lat']}, start lat, start latitude",
    "lon": f"{USUAL['lon']}, start lon, start lng, start longitude",
    "days": """workdays, working days, weekdays, days worked, works, arbeitstage, tage, wochentage,
        jours, jours travaillés, días, días laborables, giorni, dias, dagen, werkdagen, 曜日,
        勤務日""",
    "from": """start time, day start, shift start, earliest start, earliest, starts, von, beginn,
        arbeitsbeginn, début, de, desde, inicio, dalle, inizio, begin, 開始""",
    "to": """end time, finish time, shift end, latest return, latest, until, ends, bis, arbeitsende,
        fin, à, hasta, alle, fine, fim, tot, 終了""",
    "shift": """shift length, hours, working hours, work hours, max hours, max shift,
        longest shift, max duration, schicht, arbeitszeit, horaires, durée, turno, jornada, horario,
        orario, dienst, werktijd, hours per day, daily hours, 勤務時間""",
    "capacity": """payload, max load, load, load limit, vehicle capacity, van capacity, max weight,
        max volume, kapazität, nutzlast, zuladung, capacité, charge utile, capacidad, carga,
        capacità, portata, capacidade, capaciteit, laadvermogen, 積載量, 容量""",
    "skills": """skill, qualifications, qualification, certificates, qualifikation, qualifikationen,
        fähigkeiten, compétences, habilidades, competenze, competências, vaardigheden, スキル""",
    "break": """breaks, lunch, lunch break, pause, mittagspause, déjeuner, pause déjeuner, descanso,
        pausa, almuerzo, pauze, 休憩""",
    "cost per hour": """hourly cost, hourly rate, cost/hour, cost/h, cost/hr, cost per h,
        cost per hr, rate per hour, pay per hour, hourly wage, stundensatz, stundenlohn,
        kosten pro stunde, costs per hour, wage per hour,
        coût horaire, coût par heure, coste por hora, costo por hora, costo orario, custo por hora,
        uurtarief, kosten per uur, 時給""",
    "cost per route": "route cost, fixed cost, cost per day, daily cost, day rate, fixkosten",
    "overtime after": "regular hours, regular, overtime from",
    "overtime per hour": "overtime rate, overtime cost, overtime cost per hour",
    "returns empty": "return empty, ends empty",
    "away": """absent, absences, leave, holidays, vacation, time off, unavailable, urlaub, abwesend,
        congés, vacaciones, ferie, férias, verlof, 休暇""",
    **LIMIT_HEADERS,
}
_LOOSE = {
    "capacity": "weight, volume, kg, m3, litres, liters, pallets, crates, boxes, gewicht, volumen",
    "skills": "equipment, tags",
}
_LENGTHS_OF_TIME = ("shift", "break", "overtime after", "max driving")
NO_FLEET = "none"


def _unit_in(header: str, role: str) -> str | None:
    if role == "max km":  # The last one, for "Max km (miles)".
        return next((word for word in words_in(header)[::-1] if word in METRES_IN), None)
    return unit_in(header, "service") if role in _LENGTHS_OF_TIME else None


CREW_TABLE_WORDS = Vocabulary(
    {
        Match.OWN_NAME: {role: role for role in _USUAL},
        Match.USUAL: _USUAL,
        Match.LOOSE: _LOOSE,
        Match.NUMBER: {"name": "id, code, number, no, nr, registration, plate, kennzeichen"},
    },
    {
        "capacity": HEADER_WORDS,
        **dict.fromkeys(_LENGTHS_OF_TIME, SECONDS_IN),
        **dict.fromkeys(("max stops", "max km"), EACH_ROUTE),
        "max driving": {*SECONDS_IN, *EACH_ROUTE},
    },
    _unit_in,
    vetoes=("date", *LONGER_SPANS),  # "Start date", "Hours (weekly)".
)


def _roles(row: Row) -> set[str]:
    meanings = (m for cell in row.cells[:WIDEST_HEADER] for m in CREW_TABLE_WORDS.meanings_of(cell))
    return {meaning.role for meaning in meanings if meaning.match != Match.LOOSE}


def _has_crew_name(grid: Grid) -> bool:
    return key_of(grid.sheet or "") in CREW_SHEETS


def _score(grid: Grid, rows: Sequence[Row], i: int) -> int:
    """How many roles a row names. It is none if it, or a row above, is the header of sites."""
    count = len(_roles(rows[i]))
    for row in rows[: i + 1] if count else ():
        cells = row.cells[:WIDEST_HEADER]
        roles = {role for cell in cells for role in SITE_WORDS.roles_of(cell, Match.USUAL)}
        has_positions = roles & POSITION_ROLES and len(_roles(row)) <= 4
        is_other_sheet = grid.sheet is not None and not _has_crew_name(grid)
        if len(row.cells) > 1 and ("every" in roles or (is_other_sheet and has_positions)):
            return 0
    return count


_CREWS = Schema(
    "crews",
    CREW_TABLE_WORDS,
    _score,
    "holds no table of crews. Give one with a row for each crew, under a header such as name, "
    "days, from, to, capacity.",
    lambda header: (_has_crew_name(header.grid), header.score, len(header.row.cells)),
)


def find_crews(settings: Settings, sites: Source) -> Table | None:
    """The table that `fleet` gives. Without it, a sheet beside the sites that is plainly one."""
    fleet, sheets = settings.fleet, [g for g in sites.grids if g.sheet and not g.is_layer]
    if fleet is None:
        with located(f"{sites.name}: "):
            headers = find_headers(sites._replace(grids=sheets * (len(sheets) > 1)), _CREWS)
        source = sites._replace(grids=[header.grid for header in headers if _is_plain(header)][:1])
    elif is_path(fleet) and not Path(fleet).is_file() and str(fleet).casefold() in ("", NO_FLEET):
        return None
    elif is_path(fleet) and not Path(fleet).exists() and _names_a_sheet(str(fleet), sheets):
        with located(f"{fleet}: there is no such file, and "):
            source = sites.sheet(str(fleet))
    else:
        source = open_source(fleet, "crews", settings.encoding)
    with located(f"{source.name}: "):
        return find_table(source, _CREWS) if source.grids else None


def _names_a_sheet(name: str, sheets: Sequence[Grid]) -> bool:
    is_known = any(name.casefold() == str(grid.sheet).casefold() for grid in sheets)
    return is_known or bool(sheets and not Path(name).suffix)


def _is_plain(header: Header) -> bool:
    """Whether it is a crew table beyond doubt, and not just a list of staff or vans."""
    _, grid, row = header
    if "name" not in (roles := _roles(row)) or all(r.line <= row.line for r in grid.rows()):
        return False
    others = len(roles - {"name", "away"})
    if key_of(grid.sheet or "") in ("crews", "crew", "fleet"):
        return others >= 1
    return (_has_crew_name(grid) or key_of(row.cell(0)) in CREW_SHEETS) and others >= 2
