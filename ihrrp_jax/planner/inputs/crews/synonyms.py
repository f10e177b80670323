"""What people call each column of a crew table."""

from ihrrp_jax.planner.cells.durations import SECONDS_IN
from ihrrp_jax.planner.cells.loads import HEADER_WORDS
from ihrrp_jax.planner.inputs.sites.synonyms import CREW_WORDS, USUAL, VEHICLE_WORDS, unit_in
from ihrrp_jax.planner.inputs.vocabulary import Match, Vocabulary

_CREWS = f"crew, {CREW_WORDS}, {VEHICLE_WORDS}"
_USUAL = {
    "name": f"{USUAL['name']}, {_CREWS}",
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
}
_LOOSE = {
    "capacity": "weight, volume, kg, m3, litres, liters, pallets, crates, boxes, gewicht, volumen",
    "skills": "equipment, tags",
}
_LENGTHS_OF_TIME = ("shift", "break", "overtime after")


def _unit_in(header: str, role: str) -> str | None:
    return unit_in(header, "service") if role in _LENGTHS_OF_TIME else None


CREW_TABLE_WORDS = Vocabulary(
    {
        Match.OWN_NAME: {role: role for role in _USUAL},
        Match.USUAL: _USUAL,
        Match.LOOSE: _LOOSE,
        Match.NUMBER: {"name": "id, code, number, no, nr, registration, plate, kennzeichen"},
    },
    {"capacity": HEADER_WORDS, **dict.fromkeys(_LENGTHS_OF_TIME, SECONDS_IN)},
    _unit_in,
    vetoes=("date", "week", "weekly", "month", "monthly"),  # "Start date", "Hours (weekly)".
)
