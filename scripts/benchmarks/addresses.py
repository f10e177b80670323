"""A map's own addresses, retyped, and some that it lacks. None of those may be called sure."""

import argparse
import re
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import osmium
from matplotlib.path import Path as Polygon

from benchmarks.retyping import Address, retyped
from benchmarks.runs import print_table
from ihrrp_jax.planner.addresses.lookup import look_up
from ihrrp_jax.planner.addresses.matches import AddressMatch
from ihrrp_jax.planner.distances import km_apart
from ihrrp_jax.planner.settings import Settings

_NEAR_METRES, _WRONG_METRES = 50, 200
_ELSEWHERE = (("8001", "Zürich"), ("80331", "München"), ("", "Buchs"), ("7000", ""), ("", "Nice"))
_SHARE_REMOVED = 0.1


def _addresses_in(extract: Path) -> list[Address]:
    """The town is that of the boundary around each, or else that of its tag."""
    found, towns = [], []
    each: Any
    for each in osmium.FileProcessor(extract).with_areas():
        tags = each.tags
        if each.is_area() and tags.get("admin_level") == "8":
            rings = ([(node.lat, node.lon) for node in ring] for ring in each.outer_rings())
            towns += [(tags.get("name"), Polygon(ring)) for ring in rings]
        has_address = "addr:street" in tags and re.match(r"\d", tags.get("addr:housenumber", ""))
        if has_address and (each.is_node() or each.is_area()):
            nodes = (
                [each] if each.is_node() else [n for r in each.outer_rings() for n in list(r)[1:]]
            )
            keys = ("street", "housenumber", "postcode", "city", "country")
            if nodes:
                lat, lon = np.mean([(node.lat, node.lon) for node in nodes], axis=0).tolist()
                found.append(Address(*(tags.get(f"addr:{key}", "") for key in keys), (lat, lon)))
    return [
        a._replace(town=next((n for n, area in towns if area.contains_point(a.position)), a.town))
        for a in found
    ]


def _without(extract: Path, gone: Sequence[Address], target: Path) -> None:
    """The map without these houses. Their namesakes in other towns stay."""
    nodes: Any
    spots = {(a.street, a.number, round(a.position[0], 2), round(a.position[1], 2)) for a in gone}
    with osmium.SimpleWriter(target) as writer:
        for each in osmium.FileProcessor(extract).with_locations():
            tags = dict(each.tags)
            if "addr:street" in tags and not each.is_relation():
                nodes = [each] if each.is_node() else [n for n in each.nodes if n.location.valid()]
                house = tags["addr:street"], tags.get("addr:housenumber")
                if any((*house, round(n.lat, 2), round(n.lon, 2)) in spots for n in nodes):
                    each = each.replace(tags={k: v for k, v in tags.items() if "addr:" not in k})
            writer.add(each)


def _tried(
    addresses: Sequence[Address], extract: Path, rng: Random
) -> list[tuple[str, AddressMatch, float]]:
    """Each as it was typed, its match, and the metres between that and the truth."""
    texts = [retyped(address, rng) for address in addresses]
    matches = look_up(texts, Settings.read(roads=extract))
    found = np.array([match.position or (0, 0) for match in matches])
    metres = 1000 * km_apart(found, np.array([address.position for address in addresses]))
    return list(zip(texts, matches, metres.tolist(), strict=True))


def _foreign(own: list[Address], others: list[Address], rng: Random, count: int) -> list[str]:
    """Other maps' addresses, and this map's streets and numbers in towns that are not on it."""
    texts = [retyped(address, rng) for address in rng.sample(others, min(count, len(others)))]
    for address in rng.choices(own, k=count):
        postcode, town = rng.choice(_ELSEWHERE)
        line = retyped(address._replace(postcode="", town="", country=""), rng)
        texts.append(f"{line}, {postcode} {town}")
    return texts


def main(arguments: list[str]) -> None:
    """Print a row for each map and seed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with .osm.pbf files")
    parser.add_argument("--count", type=int, default=200, help="addresses of each kind")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--misses", action="store_true", help="list them")
    options = parser.parse_args(arguments)
    maps = {path: _addresses_in(path) for path in sorted(options.folder.glob("*.osm.pbf"))}
    rows, misses = [], []
    for path, own in maps.items():
        others = [address for other in maps.keys() - {path} for address in maps[other]]
        gone = Random(0).sample(own, round(_SHARE_REMOVED * len(own)))
        with tempfile.TemporaryDirectory() as folder:
            _without(path, gone, thinned := Path(folder) / path.name)
            for seed in range(options.seeds):
                rng, settings = Random(seed), Settings.read(roads=path)
                look_up(["to load the map"], settings)
                began = time.perf_counter()
                tried = _tried(rng.sample(own, min(options.count, len(own))), path, rng)
                milliseconds = 1000 * (time.perf_counter() - began) / len(tried)
                texts = _foreign(own, sorted(others), rng, options.count)
                foreign = [
                    t for t, m in zip(texts, look_up(texts, settings), strict=True) if m.is_sure
                ]
                removed = _tried(gone[: options.count], thinned, rng)
                # A shop in the same house may still have the address.
                wrong = [(t, m) for t, m, away in removed if m.is_sure and away > _WRONG_METRES]
                sure = [away for _, match, away in tried if match.is_sure]
                rows.append(
                    [
                        *(path.name.split(".")[0], seed, len(tried)),
                        f"{np.mean([away <= _NEAR_METRES for *_, away in tried]):.1%}",
                        f"{len(sure) / len(tried):.1%}",
                        f"{max(sure, default=0):.0f}",
                        *(f"{len(wrong)} of {len(removed)}", f"{len(foreign)} of {len(texts)}"),
                        f"{milliseconds:.1f}",
                    ]
                )
                misses += [
                    (t, m, round(d)) for t, m, d in tried if d > _NEAR_METRES or not m.is_sure
                ]
                misses += [*wrong, *foreign]
    header = ["map", "seed", "addresses", "within 50 m", "sure", "farthest sure (m)"]
    print_table([*header, "removed, sure elsewhere", "foreign, sure", "ms each"], rows)
    for miss in misses if options.misses else ():
        print(repr(miss))
