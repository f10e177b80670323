"""The words and shapes by which a header or a cell shows that it may hold a rule."""

from ihrrp_jax.planner.cells.hours import SPAN
from ihrrp_jax.planner.cells.text import keys_of
from ihrrp_jax.planner.cells.weekly_hours import CLOSED
from ihrrp_jax.planner.inputs.sites.synonyms import CREW_WORDS, VEHICLE_WORDS

DAYS, HOURS, DATES, STATUS = "days", "hours", "dates", "a status"
COUNTS, TICKS, RULES = "counts or limits", "yes or no", "rules"

# Headers.
BY_ROLE = {
    **dict.fromkeys(("days", "closed days", "week", "pattern"), DAYS),
    **dict.fromkeys(("hours", "opens", "closes", "lunch", "from", "to", "shift", "break"), HOURS),
    **dict.fromkeys(("away", "closed dates", "next visit"), DATES),
    **dict.fromkeys(("contract start", "contract end", "season", "due", "not before"), DATES),
    **dict.fromkeys(("load", "fill", "capacity"), "loads"),
    **dict.fromkeys(("every", "min gap"), "periods"),
    **dict.fromkeys(("needs", "skills"), "skills"),
    **dict.fromkeys(("max stops", "max driving", "max km"), COUNTS),
    **dict.fromkeys(("crew", "preferred crew"), "crews"),
    **{"active": STATUS, "priority": COUNTS, "appointment time": HOURS},
}
BY_WORD = {
    DAYS: keys_of("weekday, weekdays, wochentag, wochentage, ruhetag, dow, 曜日"),
    HOURS: keys_of(
        """hours, window, windows, öffnungszeit, öffnungszeiten, uhrzeit, horaire, horaires,
        horario, orario"""
    ),
    DATES: keys_of(
        """due, deadline, until, expiry, expires, expiration, valid, season, seasonal, months,
        fällig, frist, gültig, saison, échéance, mois, temporada, vencimiento, meses, scadenza,
        stagione"""
    ),
    "loads": keys_of(
        "load, loads, weight, kg, tonnes, lbs, volume, litres, pallets, demand, gewicht"
    ),
    "crews": keys_of(f"crew, crews, rep, zuständig, {CREW_WORDS}, {VEHICLE_WORDS}"),
    "skills": keys_of("skill, skills, certification, certificate, qualification, equipment"),
    "periods": keys_of("frequency, interval, recurrence, periodicity, tolerance, sla"),
    STATUS: keys_of("status, active, inactive, paused, suspended, cancelled, hold"),
    COUNTS: keys_of(
        """people, persons, staff, workers, men, engineers, techs, technicians, visits, count,
        priority, needed, required, personen, monteure, personnes, techniciens, personas, operarios,
        técnicos, anzahl, priorität, priorité, prioridad"""
    ),
}
LIMITS = keys_of("max, maximum, minimum, limit, limits, radius, least, maximal, máximo, massimo")
CREW_LIMITS = keys_of("km, miles, territory, area, zone, region, gebiet, secteur, zona")
# Such a header explains numbers, and the second kind dates too. Neither explains days or hours.
FIGURES = keys_of(
    """sales, revenue, price, cost, value, invoice, preis, prix, precio, travel, elevation,
    altitude, ele, accuracy, year, baujahr"""
)
RECORDS = keys_of(
    """created, added, updated, modified, edited, timestamp, phone, telephone, tel, telefon,
    téléphone, teléfono, teléfonos, mobile, portable, fax, email, url, website, photo, zip,
    postcode, postal, plz, postleitzahl, cp, town, city, contact, manager, make, model, brand"""
)
LABELS = keys_of(
    """id, no, n, nr, num, number, numero, nummer, code, código, ref, account, serial, tag, house,
    housenumber, floor, piso, unit, suite, district, ward, département, arrondissement, index"""
)
NOTES = r"note|comment|remar[kq]|instruc|restri|acces|bemerk|hinweis|notiz|observa|coment|nota"
DAY_WORDS = keys_of("day, days, jour, jours, día, días, giorno, giorni")
DATE_HEADER = (
    r"\bdat[eua]|datum|fecha|start|\bend(s|ing)?\b|ende\b|debut|\bfin\b|begin|next|nachst|monate"
)
TIME_HEADER = (
    r"times?$|hour|slot|zeit|heure|creneau|hora|時|^(start|end|debut|fin|arriv|depart(?!e|m))"
)

# Cells.
WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thur?s?|fri|sat(?:ur)?|sun)(?:days?)?"
_WEEKDAY_ABROAD = (
    r"(?:(?:lun|mar|mercre|jeu|vendre|same)dis?|dimanches?|mittwochs?|lunes|martes|miércoles"
    r"|(?:mon|diens|donners|frei|sams|sonn)tags?|jueves|viernes|sábados?|domingos?|\w+dì)\b"
)
_MONTH = (
    r"(?:jan(?:uary?|v(?:ier)?)?|ene(?:ro)?|f[eé][bv](?:ruary?|r(?:ier)?|rero)?|m[aä]r(?:ch|z|zo|s)?"
    r"|a[pbv]r(?:il)?|ma[iy]o?|ju[nl](?:[eiy]|io)?|juin|juil(?:let)?|aug(?:ust)?|ago(?:sto)?|août"
    r"|(?:sep|sept|nov|d[eé][cz]|dic)(?:i?emb(?:er|re))?|o[ck]t(?:[ou]b(?:er|re))?"
    r"|summer|winter|spring|autumn|easter|sommer|été|hiver|verano|invierno)\b"
)
_CLOCK = r"\d\d?(?::\d\d|h\d\d| ?[ap]m\b| ?uhr)"
_PART_OF_DAY = (
    r"(?:(?:morning|afternoon|evening|night|(?:vor|nach)mittag|abend|nacht|matin|soir|nuit|mañana"
    r"|tarde|noche)s?|après-midi|noon|daytime|[ap]m)\b"
)
_DATE = r"\d{4}[-/.年]\d\d?[-/.月]\d\d?|\d\d?[./-]\d\d?[./-](?:\d\d){1,2}\b"
IN_ANY_CELL = {
    HOURS: rf"(?<![\w:-]){_CLOCK} ?(?:-|to|bis|à) ?\d|\b(?:before|after|until|by|ab|bis) {_CLOCK}"
    rf"|\b{_PART_OF_DAY} only|\bonly (?:in the |at )?{_PART_OF_DAY}",
    DAYS: rf"(?:{CLOSED}|\b(?:only|not|open|never|except|every)) (?:on )?{WEEKDAY}\b"
    rf"|\b{WEEKDAY} (?:only|closed)\b|\b{WEEKDAY} ?(?:-|to) ?{WEEKDAY}\b|[月火水木金土日]曜"
    rf"|(?:{CLOSED}) (?:\w+ )?{_WEEKDAY_ABROAD}",
    DATES: rf"(?:{CLOSED}|\b(?:until|till|from|before|after|only|not|ends?|starts?|due|bis|ab))"
    rf" (?:in |on |im )?(?:{_DATE}|(?:\d\d?\w* )?{_MONTH})"
    rf"|\b{_MONTH} ?(?:only|(?:-|to|bis|[aà]) ?{_MONTH})|\bseasonal|\bterm.time|\bby appointment",
    COUNTS: r"\b(?:\d|two|three)[ -](?:people|persons?|m[ae]n|technicians|engineers)\b",
    STATUS: r"\b(?:on hold|paused|suspended|cancell?ed|do not (?:visit|service))\b",
}
# In free text any word of time or of restriction will do. Elsewhere it may be part of a name.
IN_A_NOTE = (
    rf"\b(?:{WEEKDAY}\b|{_WEEKDAY_ABROAD}|(?!may\b){_MONTH}|{_PART_OF_DAY}|{_CLOCK}|{_DATE}|{CLOSED}"
    r"|\d\d?h\b|\d\d? ?- ?\d\d?\b|(?:before|after|until) \d|(?:only|never|must|shut|ended|sick"
    r"|hours|week(?:end|day)s?|nur|nie|gekündigt|uniquement|seulement|résilié|s[oó]lo|nunca)\b)"
)
IN_MOST_CELLS = {
    "loads": r"\d[\d.,]* ?(?:kg|t|lbs?|m3|l|litres|pallets?|crates?)",
    DATES: rf"(?!1899)(?:.*?\b)?(?:{_DATE}).*"
    rf"|(?:\d\d?\w*[ .-]+(?:de )?)?{_MONTH}(?:[\d ,.'/-]|{_MONTH}|to|de)*"
    r"|(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d"
    r"|\d\d?[./](?:20\d\d|\d\d?\.? ?- ?\d.*)|20\d\d-\d\d|q[1-4].*|kw ?\d.*",
    HOURS: rf"{_CLOCK}(?::\d\d)?(?: ?[ap]m|z)?|1899-12-3.*|{_PART_OF_DAY}|early|late|day"
    rf"|.*(?<![a-z]){WEEKDAY}(?![a-z]).*\d\d?:\d\d.*|mo(?:-..)? \d\d:\d\d.*",
}
AS_ANY_CELL = {DATES: rf"(?!1899)(?:{_DATE})(?:[ t]\d\d?:.*)?", HOURS: r"\d\d?:\d\d(?::00)?"}
TIME_CELL = rf"{SPAN}|\d\d?(?:[.,]\d\d?|h\d*)?|\d{{3,4}}"
COUNT = r"[<>≤≥]? ?\d{1,4}(?:[.,]\d\d?)?(?: ?- ?\d{1,4})? ?(?:[%x+]|k?m|mi|h|hrs?|mins?|stops?)?"
