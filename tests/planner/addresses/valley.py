"""A map of three towns, 5 km apart, and servers that answer as they are told."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit
from xml.sax.saxutils import quoteattr

# Ahorn has a boundary, Büchel has tags, and Corny has only a place node.
AHORN, BUECHEL, CORNY = 47.0, 47.05, 47.1
STREETS = [
    (AHORN, "Mühlestrasse"),
    (AHORN, "Landstrasse"),
    (AHORN, "Rietweg"),
    (AHORN, "Riedweg"),
    (AHORN, "Sankt Annagasse"),
    (AHORN, "Kirchplatz"),
    (BUECHEL, "Landstrasse"),
    (BUECHEL, "Oak Street"),
    (BUECHEL, "5th Avenue"),
    (CORNY, "Boulevard de la Gare"),
]
NUMBERS = ("2", "4", "12a", "20-24")


def at(street, number="2", town=None):
    i, lat = next((i, t) for i, (t, s) in enumerate(STREETS) if s == street and town in (None, t))
    return round(lat + 0.002 * (i % 6), 6), round(9.5 + 0.001 * NUMBERS.index(number), 6)


def valley_xml():
    nodes, ways, relations = [], [], []

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())

    def node(lat, lon, tags=None):
        nodes.append(
            f'<node id="{len(nodes) + 1}" version="1" lat="{lat:.7f}" lon="{lon:.7f}">'
            f"{tagged(tags or {})}</node>"
        )
        return len(nodes)

    def way(refs, tags=None):
        listed = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        ways.append(f'<way id="{len(ways) + 1}" version="1">{listed}{tagged(tags or {})}</way>')
        return len(ways)

    def square(lat, lon, half, tags=None):
        signs = ((-1, -1), (-1, 1), (1, 1), (1, -1))
        corners = [node(lat + a * half, lon + b * half) for a, b in signs]
        return way([*corners, corners[0]], tags)

    def relation(kind, ref, role, tags):
        relations.append(
            f'<relation id="{len(relations) + 1}" version="1">'
            f'<member type="{kind}" ref="{ref}" role="{role}"/>{tagged(tags)}</relation>'
        )

    ends = []
    for town, street in STREETS:
        lat = at(street, town=town)[0] + 0.0002
        ends.append((lat, node(lat, 9.499)))
        way([ends[-1][1], node(lat, 9.504)], {"highway": "residential", "name": street})
        for number in NUMBERS:
            tags = {"addr:street": street, "addr:housenumber": number}
            if number == "2" and town != CORNY:
                tags["addr:postcode"] = "9401" if town == AHORN else "9402"
                tags |= {"addr:city": "Büchel", "addr:country": "LI"} if town == BUECHEL else {}
            tags |= {"addr:country": "CH"} if town == CORNY and number == "2" else {}
            position = at(street, number, town)
            if number == "4":
                square(*position, 1e-4, tags | {"building": "yes"})
            elif number == "12a":
                relation("way", square(*position, 1e-4), "outer", tags | {"type": "multipolygon"})
            elif (street, town, number) != ("Landstrasse", BUECHEL, "20-24"):
                node(*position, tags)
    way([ref for _, ref in sorted(ends)], {"highway": "primary"})
    node(AHORN, 9.51, {"addr:place": "Hinterhof", "addr:housenumber": "7"})
    member = node(CORNY, 9.51, {"addr:housenumber": "9"})
    relation("node", member, "house", {"type": "associatedStreet", "name": "Rue Haute"})
    node(CORNY, 9.5, {"place": "village", "name": "Corny", "name:de": "Kornach"})
    node(CORNY + 0.1, 9.5, {"place": "village", "name": "Ahornberg"})
    about = {"type": "boundary", "boundary": "administrative", "admin_level": "8", "name": "Ahorn"}
    relation("way", square(AHORN, 9.5, 0.02), "outer", about)
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(nodes + ways + relations)}</osm>'


def place(position, street="", number="", town="Dorn", postcode="7000"):
    return {"at": position, "street": street, "number": number, "town": town, "postcode": postcode}


def _as_nominatim(p):
    keys = {"road": "street", "house_number": "number", "town": "town", "postcode": "postcode"}
    address = {key: p[own] for key, own in keys.items() if p[own]}
    lat, lon = map(str, p["at"])
    return {"lat": lat, "lon": lon, "display_name": p["town"], "address": address}


def _as_photon(p):
    said = {"city": p["town"], "postcode": p["postcode"]}
    if p["number"]:
        said |= {"street": p["street"], "housenumber": p["number"], "type": "house"}
    else:
        said |= {"name": p["street"] or p["town"], "type": "street" if p["street"] else "city"}
    return {"geometry": {"coordinates": p["at"][::-1]}, "properties": said}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = parse_qs(url.query)["q"][0]
        self.server.asked.append((query, self.path, self.headers, time.monotonic()))
        reply = next((own for text, own in self.server.replies.items() if text in query), [])
        status, body = reply if isinstance(reply, tuple) else (200, None)
        if body is None and url.path.endswith("/api"):
            body = json.dumps({"features": list(map(_as_photon, reply))})
        elif body is None:
            body = json.dumps(list(map(_as_nominatim, reply)))
        self.send_response(status)
        self.send_header("Location", "/elsewhere?q=moved")
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """Its `replies` are places, or a status and a body, by a part of the query."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.replies, server.asked = {}, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
