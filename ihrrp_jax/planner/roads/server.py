"""OSRM on a server: asked in pages that it accepts, whose replies are kept."""

import gzip
import hashlib
import json
import shutil
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import write_bytes
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.clock import DAY
from ihrrp_jax.planner.roads.cache import cache_folder, remove_old
from ihrrp_jax.planner.roads.connection import Connection, NoAnswer
from ihrrp_jax.planner.roads.router import Positions, Report, RoadTable, pages_of, positions_of

_PATH_NAMES = {"car": "driving", "bike": "cycling", "foot": "walking"}
_PAGE_SIZES = (100, 50, 25, 12, 10, 5, 2)  # Rows and columns. The first is OSRM's own limit.
_PROBE_STOPS = 8
_KEPT_SECONDS = 30 * DAY


class _TooBig(Exception):
    pass


class Server:
    """A `Router` for the places of one table. Their positions go to this server and no other."""

    def __init__(self, url: str, profile: str, positions: Positions) -> None:
        self.notices: list[str] = []
        self._connection, self._profile = Connection(url), _PATH_NAMES[profile]
        self.name = self._connection.name
        cache, _ = cache_folder("servers")
        remove_old(cache, "*", _KEPT_SECONDS)
        self._folder = cache / _digest(f"{self.name} {profile} {_listed(positions)}")
        self._silence: NoAnswer | None = None
        self._check_cache(positions)

    def _check_cache(self, positions: Positions) -> None:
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
            self.notices.append(f"{self.name} does not answer, so its earlier replies are used.")
            return
        except InputError:  # It may offer tables only. If not, the first of them says why.
            probe = {}
        if probe != kept:
            shutil.rmtree(self._folder, ignore_errors=True)
            _keep(path, probe)

    def table(self, positions: Positions, report: Report) -> RoadTable:
        """The times between all pairs."""
        for page_size in _PAGE_SIZES:
            with suppress(_TooBig):
                return self._table(positions, page_size, report)
        raise self._connection.fault("it refuses even the smallest table", "Use another server.")

    def _table(self, positions: Positions, page_size: int, report: Report) -> RoadTable:
        size = len(positions)
        table = RoadTable(np.zeros((size, size)), np.full((size, 2), np.nan))
        pages = pages_of(np.arange(size), page_size)
        for done, (rows, columns, places, *numbers) in enumerate(pages):
            report(Progress(fraction=done / len(pages)))
            sources, targets = (";".join(map(str, own)) for own in numbers)
            query = f"sources={sources}&destinations={targets}"
            request = self._request("table", positions[places], query)
            reply = self._ask(request)
            try:
                seconds = np.array(reply["durations"], dtype=np.float64).reshape(
                    len(rows), len(columns)
                )
                table.on_road[rows] = positions_of(reply["sources"]).reshape(len(rows), 2)
            except (KeyError, TypeError, ValueError, OverflowError):
                (self._folder / _digest(request)).unlink(missing_ok=True)
                raise self._refusal(reply) from None
            table.seconds[np.ix_(rows, columns)] = np.where(np.isnan(seconds), np.inf, seconds)
        return table

    def _refusal(self, reply: dict[str, Any]) -> InputError:
        if reply["code"] == "Ok":
            return self._connection.fault("its table is not the one asked for", "Is it OSRM?")
        said = f"{quote(reply['code'])}, {quote(reply.get('message', ''))}"
        if reply["code"] == "NoSegment":
            cure = "Use a server whose map covers all sites, and check their positions."
            return self._connection.fault(f"a site is off its map ({said})", cure)
        return self._connection.fault(f"it refuses the table ({said})", "Check the address.")

    def route(self, positions: Positions) -> Any:
        """The route service's reply for some stops in turn; None if there is no way."""
        query = "overview=full&geometries=geojson&annotations=distance&continue_straight=false"
        with suppress(_TooBig):
            return self._ask(self._request("route", positions, query))
        return None

    def _request(self, service: str, positions: Positions, query: str) -> str:
        return f"/{service}/v1/{self._profile}/{_listed(positions)}?{query}&generate_hints=false"

    def _ask(self, request: str) -> dict[str, Any]:
        path = self._folder / _digest(request)
        if (reply := _load(path)) is None:
            if self._silence:
                raise self._silence
            reply = self._connection.ask(request)
            if reply["code"] in ("Ok", "TooBig"):
                _keep(path, reply)
        if reply["code"] == "TooBig":
            raise _TooBig
        return reply


def _listed(positions: Positions) -> str:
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
