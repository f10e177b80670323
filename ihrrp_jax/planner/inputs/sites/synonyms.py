"""What people call each column of a site table."""

import re
from collections.abc import Collection
from itertools import pairwise

from ihrrp_jax.planner.cells.durations import DAYS_IN, RATE_WORDS, SECONDS_IN
from ihrrp_jax.planner.cells.loads import HEADER_WORDS
from ihrrp_jax.planner.cells.text import keys_of, words_in
from ihrrp_jax.planner.clock import HOUR
from ihrrp_jax.planner.inputs.vocabulary import CURRENCIES, Match, Vocabulary

CREW_WORDS = """crew name, team, technician, tech, engineer, driver, operative, mannschaft, kolonne,
    techniker, fahrer, équipe, technicien, chauffeur, equipo, cuadrilla, técnico, conductor,
    squadra, tecnico, autista, equipa, equipe, motorista, ploeg, monteur, 担当者, 班"""
VEHICLE_WORDS = """vehicle, van, truck, lorry, fahrzeug, véhicule, camion, vehículo, veicolo,
    veículo, voertuig, 車両"""
CREW_SHEETS = keys_of(
    """crews, fleet, vehicles, vans, trucks, teams, drivers, technicians, engineers, fahrzeuge,
    fuhrpark, flotte, équipes, véhicules, flota, equipos, vehículos, squadre, frota, ploegen,
    voertuigen"""
) | keys_of(f"crew, {CREW_WORDS}, {VEHICLE_WORDS}")
# In a header, these may turn days or hours into those without visits.
FORBIDDING = keys_of(
    """no, not, non, never, closed, closure, closures, blackout, unavailable, avoid, except, half,
    restricted, restriction, restrictions, excluded, geschlossen, gesperrt, sperrzeit, sperrzeiten,
    kein, keine, nicht, fermé, fermeture, interdit, cerrado, chiuso, gesloten"""
)
_VISIT_WORDS = """visit collection delivery service pickup market inspection cleaning emptying
    maintenance"""
ACTIVE = keys_of(
    """active, live, current, ongoing, open, ok, enabled, running, in service, operational, new,
    aktiv, actif, en service, activo, activa, attivo, ativo, actief"""
)
INACTIVE = keys_of(
    """inactive, not active, stopped, paused, on hold, hold, suspended, cancelled, canceled, ended,
    terminated, expired, deceased, closed, former, lost, archived, deleted, removed, disabled,
    discontinued, out of service, inaktiv, pausiert, gekündigt, beendet, verstorben, ruhend,
    inactif, suspendu, résilié, arrêté, décédé, fermé, hors service, inactivo, inactiva, baja,
    suspendido, pausado, cancelado, inattivo, sospeso, cessato, inativo, inactief, gestopt"""
)


def _with_each(phrases: str, words: str) -> str:
    return ", ".join(phrases.replace("{}", word) for word in words.split())


_TERM = "contract agreement subscription"
_CHECKS = "audit test check survey examination calibration review treatment assessment pm ppm"
_NUMBERED = "site customer client account location store machine asset external"
USUAL = {
    "name": """site name, stop name, station name, location name, customer name, place name, nom,
        nombre, nome, naam, navn, namn, nimi, nazwa, název, názov, naziv, név, nume, denumire,
        bezeichnung, denominazione, denominación, designação, libellé, intitulé, adı, isim, nama,
        tên, nosaukums, pavadinimas, название, наименование, назва, име, όνομα, ονομασία, שם, الاسم,
        اسم, ชื่อ, नाम, 名称, 名前, 施設名, 名稱, 名字, 이름, 명칭,
        시설명""",
    "id": f"""{_with_each("{} id, {} no, {} nr, {} number, {} code, {} ref", _NUMBERED)},
        kundennummer, kundennr, kunden id, objektnummer, objektnr, standortnummer,
        n° client, no client, numéro client, code client, id client, nº cliente, número de cliente,
        código cliente, código de cliente, id cliente, codice cliente, klantnummer, 顧客番号,
        顧客コード""",
    "lat": """latitude, latitud, latitudine, lattitude, breitengrad, breite, geographische breite,
        breedtegraad, breddegrad, leveysaste, szerokość, szerokość geograficzna, šířka, szélesség,
        zeměpisná šířka, enlem, lintang, vĩ độ, platuma, широта, γεωγραφικό πλάτος, קו רוחב,
        خط العرض, ละติจูด, 緯度, 纬度, 北緯, 위도, ylat""",
    "lon": """longitude, long, lng, longitud, longitudine, längengrad, laengengrad, länge, laenge,
        geographische länge, lengtegraad, længdegrad, lengdegrad, pituusaste, długość, délka,
        długość geograficzna, zeměpisná délka, hosszúság, boylam, bujur, kinh độ, ilguma, долгота,
        довгота, γεωγραφικό μήκος, קו אורך, خط الطول, ลองจิจูด, 経度, 经度, 經度, 東経, 경도,
        xlong""",
    "x": "easting, eastings, geox, geo x, rechtswert, ostwert, xcoord, coordx, x座標, x坐标, x좌표",
    "y": """northing, northings, geoy, geo y, hochwert, nordwert, ycoord, coordy, y座標,
        y坐标, y좌표""",
    "position": """lat lon, lat long, lat lng, latitude longitude, lon lat, long lat, lng lat,
        longitude latitude, coordinates, coords, coordinate, gps, geo point, geo point 2d, location,
        geolocation, point, wkt, geom, the geom, geometry, shape, koordinaten, coordonnées,
        coordenadas, coördinaten, координаты, 座標, 坐标, 좌표""",
    "every": """period, frequency, freq, interval, visit every, visit frequency, visit interval,
        service every, service frequency, service interval, periodicity, how often, max gap,
        days between visits, intervall, turnus, rhythmus, häufigkeit, fréquence, frecuencia,
        frequenza, frequência, frequentie, 頻度, rrule, recurrence, collection frequency,
        inspection frequency, inspection interval, cleaning frequency, delivery frequency""",
    "service": """service time, service duration, visit time, visit duration, visit length,
        time on site, on site, stop time, stop duration, dwell, dwell time, servicezeit,
        作業時間""",
    "pay": "payment, pay per visit, revenue, revenue per visit, price per visit, payoff",
    "late": "late fee, late fees, late penalty, penalty, lateness fee, late charge",
    "days": """weekdays, allowed days, visit days, service days, days allowed, days of week,
        allowed weekdays, access days, wochentage""",
    "week": """week of month, week of cycle, cycle week, rota week, recycling week, collection week,
        woche, semaine, semana""",
    "closed days": """closed on, days closed, closing day, closing days, closed day, day off,
        ruhetag, ruhetage, jour de fermeture, día de cierre, giorno di chiusura, sluitingsdag,
        定休日, 休業日, 休館日""",
    "lunch": """lunch break, lunchtime, closed for lunch, midday closing, mittagspause,
        pause déjeuner, pausa pranzo, middagpauze, 昼休み""",
    "opens": "opens at, open from, opening time, open time, earliest, window start, öffnet",
    "closes": "closes at, open until, open to, closing time, close time, latest, window end",
    "hours": "time window, visit window",
    "last visit": """last visited, last visit date, date of last visit, last service, last serviced,
        last service date, previous visit, last done, letzter besuch, dernière visite,
        última visita, laatste bezoek, 前回訪問日""",
    "next visit": """next visit date, appointment, appointment date, booked for, nächster besuch,
        termin, prochaine visite, rendez-vous, próxima visita, cita, afspraak, 次回訪問日""",
    "appointment time": """next visit time, booked time, time of appointment, terminzeit,
        termin uhrzeit, heure du rendez-vous, heure rdv, hora de la cita, hora cita,
        ora appuntamento, tijd afspraak, 予約時刻""",
    "contract start": f"""{_with_each("{} start, {} starts, start of {}", _TERM)}, contract from,
        contract begin, valid from, active from, effective from, vertragsbeginn, vertragsstart,
        gültig ab, gültig von, laufzeitbeginn, début de contrat, début du contrat, début contrat,
        inicio de contrato, inicio del contrato, inicio contrato, inizio contratto,
        início do contrato, ingangsdatum, 契約開始日, 契約開始""",
    "contract end": f"""contract until, contract to, contract expiry, contract expires,
        {_with_each("{} end, {} ends, end of {}", _TERM)},
        contract expiration, valid until, valid to, valid till, valid through, active until,
        vertragsende, gültig bis, laufzeitende, laufzeit bis, gekündigt zum, fin de contrat,
        fin du contrat, fin contrat, valable jusqu'au, fin de contrato, fin del contrato,
        fin contrato, válido hasta, fine contratto, scadenza contratto, valido fino al,
        fim do contrato, fim de contrato, válido até, einde contract, geldig tot, 契約終了日,
        契約終了""",
    "season": """seasons, service season, active season, active months, open months, saison,
        temporada, stagione, época, seizoen, シーズン""",
    "due": f"""next due, due by, due on, deadline, latest date, no later than, not after,
        complete by, {_with_each("next {} due, {} due", f"{_VISIT_WORDS} {_CHECKS}")}, fällig,
        fällig am, fällig bis, fälligkeit, fälligkeitsdatum, nächste fälligkeit, frist, spätestens,
        échéance, date d'échéance, prochaine échéance, date limite, fecha límite, data limite,
        vencimiento, fecha de vencimiento, scadenza, data di scadenza, prossima scadenza, prazo,
        vervaldatum, uiterlijk, 期限, 期日""",
    "not before": """earliest date, no earlier than, not earlier than, frühestens, nicht vor,
        frühester termin, pas avant, au plus tôt, no antes de, non prima del, não antes de,
        niet voor""",
    "priority": """prio, priority level, priorität, priorité, prioridad, priorità, prioridade,
        prioriteit, 優先度, 優先順位""",
    "closed dates": """dates closed, closure dates, closures, closed periods, blackout dates,
        shutdown, betriebsferien, schließtage, schließzeiten, fermeture annuelle""",
    "pattern": "patterns, visit pattern, visit patterns, day pattern, besuchsmuster",
    "min gap": """minimum gap, least gap, min interval, minimum interval, min days between visits,
        mindestabstand""",
    "active": "is active, aktiv, actif, activo, attivo, ativo, actief",
    "kind": "row kind, row type",
    "load": """demand, load per visit, ladung, bedarf, chargement, demande, carga, demanda, carico,
        lading, 積載量""",
    "fill": "fill rate, filling rate, füllrate",
    "size": "load limit, bin size, container size, tank size, behältergröße",
    "needs": """skills, skill, required skills, skills required, skills needed, skill needed,
        required skill, qualifikation, compétences, habilidades""",
    "crew": f"assigned crew, assigned to, assigned technician, {CREW_WORDS}",
    "preferred crew": _with_each(
        "preferred {}, usual {}, regular {}, default {}",
        "crew team technician tech engineer driver operative cleaner worker vehicle van",
    )
    + """, stammtechniker, stammfahrer, wunschtechniker, bevorzugter techniker, bevorzugtes team,
        technicien préféré, technicien habituel, équipe préférée, técnico preferido,
        técnico habitual, equipo preferido, tecnico preferito, vaste monteur, voorkeursmonteur""",
}
_LOOSE = {
    "name": """site, stop, station, customer, client, place, title, label, location, facility, shop,
        store, machine, outlet, asset, standort, kunde, titel, titre, título, lieu, estación,
        locatie, объект""",
    "every": "cycle, repeat, visits, schedule",
    "service": "duration, dauer, durée, duración, minutes, mins",
    "days": f"""open days, days open, opening days, weekday, day, day of week, day of the week, dow,
        {_with_each("{} day, {} days", _VISIT_WORDS)}, tag, tage, wochentag, abfuhrtag, liefertag,
        markttag, markttage, öffnungstage, jour, jours, jour de collecte, jour de passage,
        jours d'ouverture, día, días, día de visita, giorno, giorni, dia da semana, dag, dagen,
        dage, dagar, veckodag, ugedag, ukedag, päivä, viikonpäivä, dzień, dni, dzień tygodnia, den,
        dny, deň, dan, nap, zi, ziua, gün, hari, thứ, diena, день, дни, день недели, ден, ημέρα,
        יום, اليوم, วัน, दिन, 曜日, 収集曜日, 営業日, 星期, 요일""",
    "week": "week, wk, week no, week number",
    "closed days": "closed, geschlossen, fermé, cerrado, chiuso, gesloten",
    "closed dates": "closed, closed on, away, holidays, unavailable, geschlossen, fermé, cerrado",
    "next visit": f"""{_with_each("next {}", _VISIT_WORDS)}, booked, next appointment,
        appointment time""",
    "contract start": """start, starts, service start, commencement, effective, beginn, startdatum,
        début, date de début, fecha de inicio, fecha inicio, data inizio, data di inizio,
        data de início, begindatum, 開始日""",
    "contract end": """end, ends, until, expiry, expires, expiration, termination, service end,
        ende, enddatum, ablaufdatum, date de fin, date fin, fecha de fin, fecha fin, fecha de baja,
        data fine, data di fine, data de fim, einddatum, 終了日""",
    "due": f"""{_with_each("next {}", _CHECKS)}, latest,
        {_with_each("date of next {}", f"{_CHECKS} service inspection maintenance")},
        nächste prüfung, nächste wartung, nächste inspektion, prochain contrôle, prochain entretien,
        prochaine inspection, próxima inspección, próxima revisión, prossima verifica,
        prossima manutenzione, próxima inspeção, volgende keuring, 次回点検日""",
    "not before": "earliest, available from, release",
    "lunch": "lunch, break, pause",
    "last visit": _with_each(
        "last {}, date of last {}, previous {}, date last {}",
        f"""{_VISIT_WORDS} inspected cleaned clean emptied empty collected filled fill refill
        refilled restock restocked delivered check checked test tested audit survey call seen""",
    )
    + ", letzte wartung, letzte prüfung, letzte leerung, dernier passage, última inspección",
    "opens": "open, opening, ouverture, apertura",
    "closes": "close, closing, fermeture, cierre, schließt",
    "hours": """hours, opening hours, open hours, window, time windows, opening times, opening_ho,
        business hours, trading hours, operating hours, hours of operation, access hours,
        visiting hours, delivery window, delivery hours, service window, service hours, time slot,
        öffnungszeiten, öffnungszeit, zeitfenster, horaires, horaire, horaires d'ouverture,
        heures d'ouverture, horario, horarios, horario de atención, orario, orari,
        orari di apertura, horário de funcionamento, openingstijden, openingsuren, åbningstider,
        åpningstider, öppettider, aukioloajat, godziny otwarcia, otevírací doba, otváracie hodiny,
        radno vrijeme, delovni čas, nyitvatartás, orar, çalışma saatleri, jam buka, giờ mở cửa,
        darba laiks, darbo laikas, часы работы, режим работы, години роботи, работно време, ωράριο,
        שעות פתיחה, ساعات العمل, เวลาทำการ, 営業時間, 利用時間, 营业时间, 營業時間, 영업시간,
        운영시간""",
    "pattern": "muster, combinations",
    "active": f"""status, statut, estado, stato, enabled,
        {_with_each("{} status", "customer client site account contract service")}""",
    "kind": "type, site type, stop type, location type, role, art, typ, tipo, soort",
    "load": """weight, volume, quantity, qty, kg, m3, litres, liters, pallets, crates, boxes, menge,
        gewicht, volumen, poids, quantité, peso, cantidad, quantità, 重量, 数量""",
    "fill": "usage, consumption, verbrauch, consommation, consumo",
    "size": "capacity, bin capacity, tank capacity, größe, kapazität, taille, capacité, capacidad",
    "needs": "requires, requirements, qualification",
    "crew": VEHICLE_WORDS,
}
_NAMES_OF_LAST_RESORT = {
    Match.ADDRESS: """address, street address, street, description, adresse, dirección, indirizzo,
        endereço, morada, adres, adresa, adress, osoite, straße, адрес, 住所, 所在地, 地址, 주소""",
    Match.NUMBER: "id, site id, stop id, code, ref, reference, number, no, nr, objectid, fid",
}
POSITION_ROLES = frozenset(("lat", "x", "position"))  # One for each way to give it.
LOAD_ROLES = ("load", "fill", "size")
KILOMETRES_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
_UNITS: dict[str, Collection[str]] = {
    # "min" and "m" may as well be a minimum and months.
    "every": {*DAYS_IN, *(w for w, size in SECONDS_IN.items() if size == HOUR or len(w) > 3)},
    "min gap": DAYS_IN,
    "service": SECONDS_IN,
    "x": KILOMETRES_IN,
    "y": KILOMETRES_IN,
}
_PER = ("per", "pro", "par", "por")
_COUNTING = ("visits", "times", "frequency", "freq", "x")


def unit_in(header: str, role: str) -> str | None:
    """The unit that a header such as "Service (h)" or "Visits per week" gives."""
    words = words_in(re.sub(r"['’]s\b", "", header).replace("/", " per "))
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
        if (before in _PER and word not in CURRENCIES) or (before == "a" and word in DAYS_IN):
            return word
    return next((word for word in words if DAYS_IN.get(word, 0) > 1 and len(word) > 1), None)


SITE_WORDS = Vocabulary(
    {
        Match.OWN_NAME: {role: role for role in USUAL if role not in ("hours", "week", "lunch")},
        Match.USUAL: USUAL,
        Match.LOOSE: _LOOSE,
        **{match: {"name": words} for match, words in _NAMES_OF_LAST_RESORT.items()},
    },
    _UNITS | dict.fromkeys(LOAD_ROLES, HEADER_WORDS),
    unit_in,
)
