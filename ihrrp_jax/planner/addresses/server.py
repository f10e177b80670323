"""Asks the one Nominatim or Photon server that the user has named, slowly, and only once."""

import hashlib
import json
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from ihrrp_jax import __version__
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import write_bytes
from ihrrp_jax.planner.addresses.answers import Answer, answer_in
from ihrrp_jax.planner.clock import DAY
from ihrrp_jax.planner.formats.cache import cache_folder
from ihrrp_jax.planner.formats.map_sources import is_server, is_this_machine

PACE, REPLY_SECONDS = 1.0, 20.0  # Nominatim's public server allows one request a second.
_PAUSES = (2, 5)  # Before each further try, in paces.
_LONGEST_PAUSE, _TICK_SECONDS = 30.0, 0.2
_KEPT_SECONDS = 90 * DAY  # Maps gain addresses.
_MOST_ANSWERS = 10
_turn = threading.Lock()  # One request at a time, whichever thread makes it.
_free_at: dict[str, float] = {}  # By host.


class Server:
    """`kind` is the setting that gives the `url`. `name` is that without any password or key."""

    def __init__(self, kind: str, url: str) -> None:
        from geopy import Nominatim, Photon
        from geopy.adapters import RequestsAdapter

        try:
            parts = urlsplit(str(url).strip())
            if not is_server(url) or not parts.hostname or parts.port == 0:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{argument(kind)} is no valid address. Give one such as http://localhost:8080."
            ) from None
        self._kind, self._host = kind, parts.netloc.rpartition("@")[2]
        service = r"/search(\.php)?" if kind == "nominatim" else "/api"
        domain = self._host + re.sub(f"({service})?/*$", "", parts.path)
        self.name = f"{parts.scheme}://{domain}"
        geocoder = (Nominatim if kind == "nominatim" else Photon)(
            domain=domain,  # Without it, geopy would ask a public server.
            scheme=parts.scheme,
            user_agent=f"ihrrp_jax/{__version__}",
            timeout=REPLY_SECONDS,
            proxies={} if is_this_machine(parts.hostname) else None,
            adapter_factory=partial(RequestsAdapter, max_retries=0),
        )
        session = geocoder.adapter.session
        session.max_redirects = 0  # They would send addresses where the user has not said.
        session.params = dict(parse_qsl(parts.query))
        if parts.username:
            session.auth = unquote(parts.username), unquote(parts.password or "")
        details = {"addressdetails": True} if kind == "nominatim" else {}
        self._geocode = partial(geocoder.geocode, exactly_one=False, limit=_MOST_ANSWERS, **details)
        self._folder = cache_folder("address-replies")[0]

    def answers(self, query: str, tick: Callable[[], None]) -> list[Answer]:
        """What it finds, best first. `tick` is called while this waits, and may raise."""
        digest = hashlib.sha256(json.dumps([self._kind, self.name, query]).encode()).hexdigest()
        path = self._folder / f"{digest[:32]}.json"
        with suppress(OSError, ValueError, TypeError, LookupError):
            if time.time() - path.stat().st_mtime < _KEPT_SECONDS:
                return [answer_in(*own) for own in json.loads(path.read_bytes())]
        while not _turn.acquire(timeout=_TICK_SECONDS):
            tick()
        try:
            found, answers = self._asked(query, tick)
        finally:
            _turn.release()
        with suppress(InputError, OSError):
            write_bytes(path, json.dumps(found).encode())
        return answers

    def _asked(self, query: str, tick: Callable[[], None]) -> tuple[list[Any], list[Answer]]:
        from geopy.exc import GeopyError

        for pause in (*_PAUSES, 1):
            while (wait := _free_at.get(self._host, 0) - time.monotonic()) > 0:
                tick()
                time.sleep(min(wait, _TICK_SECONDS))
            seconds = PACE
            try:
                found = [(p.latitude, p.longitude, p.raw) for p in self._geocode(query) or ()]
                return found, [answer_in(*own) for own in found]
            except (GeopyError, ValueError, TypeError, LookupError, AttributeError) as error:
                trouble, asked = self._passing_trouble(error), getattr(error, "retry_after", None)
                seconds = min(max(pause * PACE, asked or 0), _LONGEST_PAUSE)
            finally:
                _free_at[self._host] = time.monotonic() + seconds
        cure = f"Check that the {self._kind.title()} server runs at this address, and try again."
        raise self._fault(f"{trouble}, in {len(_PAUSES) + 1} tries", cure)

    def _passing_trouble(self, error: Exception) -> str:
        """Raises if another try cannot help. The error's own text may hold a key."""
        from geopy.exc import GeocoderTimedOut, GeocoderUnavailable

        status = getattr(error.__cause__, "status_code", 0)
        if status == 429 or status >= 500:
            return "it is too busy" if status == 429 else f"it fails with status {status}"
        if isinstance(error, GeocoderTimedOut | GeocoderUnavailable):
            return "it does not answer"
        if status in (401, 403):
            raise self._fault("it refuses access", "Check your key or password.") from None
        what = f"its reply is not {self._kind.title()}'s" + f" (status {status})" * (status > 0)
        what = "it redirects" if "redirects" in str(error)[:40] else what
        raise self._fault(what, "Give the server's own address.") from None

    def _fault(self, what: str, cure: str) -> InputError:
        return InputError(f"{self.name}: {what}. {cure} Its answers so far are kept.")
