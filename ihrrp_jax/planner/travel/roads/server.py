"""OSRM on a server: asked in pages that it accepts, whose replies are kept."""

import gzip
import hashlib
import json
import shutil
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import write_bytes
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.clock import DAY
from ihrrp_jax.planner.formats.cache import cache_folder, remove_old
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.travel.roads.connection import Connection, NoAnswer
from ihrrp_jax.planner.travel.roads.profile import Profile
from ihrrp_jax.planner.travel.roads.router import Degrees, Report, RoadTable, pages_of, positions_of

_PATH_NAMES = {"car": "driving", "bike": "cycling", "foot": "walking"}
_PAGE_SIZES = (100, 50, 25, 12, 10, 5, 2)  # Rows and columns. The first is OSRM's own limit.
_PROBE_STOPS = 8
_KEPT_SECONDS = 30 * DAY


class _TooBig(Exception):
    pass


class Server:
    """A `Router` for the places of one table. Their positions go to this server and no other."""

    def __init__(self, url: str, profile: Profile, positions: Degrees) -> None:
        self.notices: list[Notice] = []
        self._connection, self._profile = Connection(url), profile
        self.name = self._connection.name
        cache, _ = cache_folder("servers")
        remove_old(cache, "*", _KEPT_SECONDS)
        self._folder = cache / _digest(f"{self.name} {profile} {_listed(positions)}")
        self._silence: NoAnswer | None = None
        self._check_cache(positions)

    def _check_cache(self, positions: Degrees) -> None:
        """An address may serve another map or profile tomorrow. One short route shows that."""
        stops = positions[:: -(-len(positions) // _PROBE_STOPS)]
        path = self._folder / "probe"
        kept = _load(path)
        try:
            probe = self._connection.ask(self._request("route", stops, "overview=false"))
        except NoAnswer as silence:
            if kept is None:
                raise
            self._silence = silence
            self.notices.append(Note.EARLIER_REPLIES(server=self.name))
            return
        except InputError:  # It may offer tables only. If not, the first of them says why.
            probe = {}
        if probe != kept:
            shutil.rmtree(self._folder, ignore_errors=True)
            _keep(path, probe)

    def table(self, positions: Degrees, report: Report, of: str = "duration") -> RoadTable:
        for page_size in _PAGE_SIZES:
            with suppress(_TooBig):
                self._check_avoiding(positions)
                return self._table(self._off_motorways(positions, page_size), page_size, report, of)
        raise self._connection.fault("it refuses even the smallest table", "Use another server.")

    def _check_avoiding(self, positions: Degrees) -> None:
        """OSRM refuses a class that it does not know, so a reply shows that a gateway drops it."""
        if self._profile.avoid and self._snapped(positions[:1], ["unknown"]) is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise self._cannot_avoid("it ignores OSRM's option 'exclude'")

    def _off_motorways(self, positions: Degrees, page_size: int) -> Degrees:
        """The positions, with those nearest to a motorway moved to the nearest other road."""
        moved = positions.copy()
        for part in np.array_split(moved, -(-len(moved) // page_size)):
            if (beside := self._snapped(part, ["motorway"])) is None:
                break
            if (nearest := self._snapped(part, [])) is not None:
                # The others stay, as OSRM's rounded positions would change their times.
                differs = (beside != nearest).any(axis=1)
                part[differs] = beside[differs]
        return moved

    def _snapped(self, positions: Degrees, exclude: Sequence[str]) -> Degrees | None:
        """Where places meet the roads that are not excluded; None if the server does not say."""
        both = positions if len(positions) > 1 else positions[[0, 0]]  # OSRM wants two.
        reply = self._ask(self._request("table", both, "destinations=0", exclude))
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            return positions_of(reply["sources"]).reshape(both.shape)[: len(positions)]
        return None

    def _table(self, positions: Degrees, page_size: int, report: Report, of: str) -> RoadTable:
        size = len(positions)
        seconds, on_road = np.zeros((size, size)), np.full((size, 2), np.nan)
        pages = pages_of(np.arange(size), page_size)
        for done, (rows, columns, places, *numbers) in enumerate(pages):
            report(Progress(fraction=done / len(pages)))
            sources, targets = (";".join(map(str, own)) for own in numbers)
            query = f"sources={sources}&destinations={targets}"
            query += f"&annotations={of}" * (of != "duration")
            request = self._request("table", positions[places], query)
            reply = self._ask(request)
            try:
                page = np.array(reply[f"{of}s"], dtype=float).reshape(len(rows), len(columns))
                on_road[rows] = positions_of(reply["sources"]).reshape(len(rows), 2)
            except (KeyError, TypeError, ValueError, OverflowError):
                (self._folder / _digest(request)).unlink(missing_ok=True)
                raise self._refusal(reply) from None
            seconds[np.ix_(rows, columns)] = np.where(np.isnan(page), np.inf, page)
        return seconds, on_road

    def _refusal(self, reply: dict[str, Any]) -> InputError:
        if reply["code"] == "Ok":
            return self._connection.fault("its table is not the one asked for", "Is it OSRM?")
        said = f"{quote(reply['code'])}, {quote(reply.get('message', ''))}"
        if reply["code"] == "NoSegment":
            cure = "Use a server whose map covers all sites, and check their positions."
            return self._connection.fault(f"a site is off its map ({said})", cure)
        if self._profile.avoid and "exclude" in said.lower():
            return self._cannot_avoid(said)
        return self._connection.fault(f"it refuses the table ({said})", "Check the address.")

    def _cannot_avoid(self, why: str) -> InputError:
        cure = f"Give {argument('roads', ...)} a map file, or avoid less."
        if len(self._profile.avoid) > 1:
            cure += " Most servers can avoid only one kind of road at a time."
        return self._connection.fault(f"it cannot avoid {self._profile.avoided} ({why})", cure)

    def route(self, positions: Degrees) -> Any:
        query = "overview=false&steps=true&geometries=geojson&continue_straight=false"
        with suppress(_TooBig):
            return self._ask(self._request("route", positions, query))
        return None

    def _request(
        self, service: str, positions: Degrees, query: str, exclude: Sequence[str] | None = None
    ) -> str:
        if classes := ",".join(self._profile.avoid if exclude is None else exclude):
            query += f"&exclude={classes}"
        path = f"/{service}/v1/{_PATH_NAMES[self._profile.name]}/{_listed(positions)}"
        return f"{path}?{query}&generate_hints=false"

    def _ask(self, request: str) -> dict[str, Any]:
        path = self._folder / _digest(request)
        if (reply := _load(path)) is None:
            if self._silence:
                raise self._silence
            reply = self._connection.ask(request)
            if reply["code"] in ("Ok", "TooBig", "InvalidValue"):
                _keep(path, reply)
        if reply["code"] == "TooBig":
            raise _TooBig
        return reply


def _listed(positions: Degrees) -> str:
    return ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in positions.tolist())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def _load(path: Path) -> Any:
    try:
        return json.loads(gzip.decompress(path.read_bytes()))
    except (OSError, EOFError, ValueError, zlib.error):
        return None


def _keep(path: Path, reply: dict[str, Any]) -> None:
    with suppress(OSError, InputError):  # A full disk costs only the next run some time.
        path.parent.mkdir(exist_ok=True)
        write_bytes(path, gzip.compress(json.dumps(reply).encode(), compresslevel=1))
