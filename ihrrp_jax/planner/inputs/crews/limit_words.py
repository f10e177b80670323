"""What people call the columns of a crew's limits on one route."""

from itertools import product

from ihrrp_jax.planner.cells.text import keys_of

# For each language, its words for "most", and then for stops, driving and distance.
_LANGUAGES = (
    (
        "max, maximum, limit",
        """stops, stop, stop count, number of stops, no of stops, visits, jobs, calls, orders,
        order count, tasks, services, drops, deliveries, customers, sites""",
        "driving, driving time, drive time, drive, travel time, total travel time",
        """km, kms, kilometres, kilometers, miles, mileage, distance, distance km, distance miles,
        distance mi, distance m, total distance, travel distance, driving distance""",
    ),
    (
        "max, maximal, maximale",
        "stopps, anzahl stopps, besuche, aufträge, kunden, aantal stops, bezoeken",
        "fahrzeit, fahrtzeit, lenkzeit, rijtijd, reistijd",
        "kilometer, strecke, strecke km, fahrstrecke, distanz, tourlänge, afstand, afstand km",
    ),
    (
        "max, maxi, maximum, maximal, maximale",
        "arrêts, nombre d'arrêts, visites, nombre de visites, interventions",
        "conduite, temps de conduite, durée de conduite, temps de trajet",
        "km, kilométrage, distance",
    ),
    (
        "max, máximo, máxima, máximas, máximos, máximo de",
        "paradas, visitas, paragens",
        "conducción, tiempo de conducción, condução, tempo de condução",
        "km, kilómetros, kilometraje, distancia, distancia km, quilometragem",
    ),
    (
        "max, massimo, massima, massime, massimi",
        "fermate, visite, tappe",
        "guida, tempo di guida",
        "km, chilometri, distanza, percorrenza",
    ),
    ("最大, 上限", "訪問数, 訪問件数", "運転時間", "走行距離, 距離"),
)
_OTHERS = {
    "max stops": "stops per route, stops per day, visits per day, jobs per day, calls per day",
    "max driving": "tiempo máximo de conducción, tempo massimo di guida, tempo máximo de condução",
    "max km": "max route length, distance maximale km, distancia máxima km, distanza massima km",
}
# These may stand beside any of them, as in "Max. Stopps pro Tour".
EACH_ROUTE = keys_of(
    """a, route, shift, daily, pro, je, tag, tour, par, jour, tournée, por, al, día, ruta, rota,
    giorno, giro, dag, rit"""
)
# A limit over such a time is none on a route.
LONGER_SPANS = keys_of(
    """week, weekly, month, monthly, year, yearly, annual, woche, monat, jahr, semaine, mois, an,
    semana, mes, año, settimana, mese, anno, maand, jaar, 週, 月, 年"""
)


def _headers(number: int, others: str) -> str:
    """Each thing with a word for "most" on either side."""
    pairs = (
        pair for own in _LANGUAGES for pair in product(own[0].split(","), own[number].split(","))
    )
    return ",".join([others, *(f"{a} {b}, {b} {a}" for a, b in pairs)])


LIMIT_HEADERS = {role: _headers(i, own) for i, (role, own) in enumerate(_OTHERS.items(), 1)}
