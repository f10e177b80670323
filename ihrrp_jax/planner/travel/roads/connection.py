"""Requests to the one server that the user has named, with errors in plain words."""

import ipaddress
import json
import logging
import re
import socket
import time
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import InvalidHeader, MaxRetryError, ReadTimeoutError
from urllib3.util import Retry

from ihrrp_jax import __version__
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.formats.map_sources import is_this_machine

CONNECT_SECONDS, REPLY_SECONDS = 5.0, 30.0
_PACE = 1.0  # Seconds between requests, as OSRM's public servers demand.
PAUSES = (_PACE, _PACE, 2 * _PACE)  # Before each further try.
_LONGEST_PAUSE = 30.0
_PASSING_FAULTS = (408, 429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431)
_MAX_REPLY_BYTES = 32 * 2**20
_SERVICE = re.compile(r"/(table|route|nearest|trip|match)/v1(/.*)?$|/+$")

# urllib3 logs each retry with its whole address, which holds the positions and perhaps a key.
logging.getLogger("urllib3.connectionpool").addFilter(
    lambda record: "generate_hints" not in record.getMessage()
)


class NoAnswer(InputError):
    """The server could not be reached, or was busy each time."""


class _Retry(Retry):
    """urllib3's own would retry at once the first time, and wait as long as a server asks."""

    def sleep(self, response: Any = None) -> None:
        asked = None
        with suppress(InvalidHeader, ValueError, OverflowError):
            asked = None if response is None else self.get_retry_after(response)
        time.sleep(min(max(PAUSES[len(self.history) - 1], asked or 0), _LONGEST_PAUSE))


class Connection:
    """An OSRM server's address. `name` is that without any password or key, for messages."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url.strip())
            if not parts.hostname or parts.port == 0:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{argument('roads')} is no valid address. Give one such as http://localhost:5000."
            ) from None
        host = parts.netloc.rpartition("@")[2]
        self.name = f"{parts.scheme}://{host}{_SERVICE.sub('', parts.path)}"
        self._key = f"&{parts.query}" if parts.query and "/v1" not in parts.path else ""
        self._session = requests.Session()
        if parts.username:
            self._session.auth = unquote(parts.username), unquote(parts.password or "")
        self._session.trust_env = not is_this_machine(parts.hostname)  # No proxy may see those.
        self._session.headers["User-Agent"] = f"ihrrp_jax/{__version__}"
        retry = _Retry(
            total=len(PAUSES),
            other=0,
            status_forcelist=_PASSING_FAULTS,
            raise_on_status=False,
            respect_retry_after_header=False,
        )
        self._session.mount(f"{parts.scheme}://", HTTPAdapter(max_retries=retry))
        self._pace, self._next_at = 0 if _is_private(parts.hostname) else _PACE, 0.0

    def ask(self, request: str) -> dict[str, Any]:
        """The reply to a path with its query. It has a `code`, which may be one of refusal."""
        if (wait := self._next_at - time.monotonic()) > 0:
            time.sleep(wait)
        tries = f", in {len(PAUSES) + 1} tries"
        try:
            status, headers, content = self._get(request)
        except requests.exceptions.SSLError as error:
            raise self._insecure(str(error)) from None
        except (OSError, ValueError) as error:  # Their texts hold the key.
            cause = error.args[0] if error.args else None
            if not isinstance(cause, MaxRetryError):
                trouble = "it gave no whole reply"
            elif isinstance(error, requests.Timeout) or isinstance(cause.reason, ReadTimeoutError):
                trouble = f"it did not answer in time{tries}"
            else:
                trouble = f"it cannot be reached{tries}"
        else:
            if status not in _PASSING_FAULTS:
                return self._reply(status, headers, content)
            trouble = "it is too busy" if status == 429 else f"it fails with status {status}"
            trouble += tries
        finally:
            self._next_at = time.monotonic() + self._pace
        raise NoAnswer(
            f"{self.name}: {trouble}. Check that the OSRM server runs at this address, or give "
            f"{argument('roads', ...)} a map file."
        )

    def fault(self, what: str, cure: str) -> InputError:
        """An error that names the server."""
        return InputError(f"{self.name}: {what}. {cure}")

    def _insecure(self, said: str) -> InputError:
        if "CERTIFICATE_VERIFY_FAILED" in said:
            return self.fault("its certificate is not trusted", "Check the address.")
        cure = "If it speaks plain http, as OSRM's own server does, begin the address with http://."
        return self.fault("it does not answer in https", cure)

    def _get(self, request: str) -> tuple[int, Any, bytes]:
        deadline, content = time.monotonic() + 2 * REPLY_SECONDS, bytearray()
        # A redirect would send the positions somewhere that the user has not named.
        with self._session.get(
            f"{self.name}{request}{self._key}",
            timeout=(CONNECT_SECONDS, REPLY_SECONDS),
            allow_redirects=False,
            stream=True,
        ) as response:
            for block in response.iter_content(2**12):
                content += block
                if time.monotonic() > deadline:
                    raise TimeoutError
                if len(content) > _MAX_REPLY_BYTES:
                    raise self.fault("its reply is far too long for OSRM's", "Check the address.")
            return response.status_code, response.headers, bytes(content)

    def _reply(self, status: int, headers: Any, content: bytes) -> dict[str, Any]:
        if status in _TOO_LONG:
            return {"code": "TooBig"}
        if 300 <= status < 400:
            target = "/".join(re.split("[?#]", headers.get("Location", ""))[0].split("/")[:3])
            cure = "If you trust that, name it instead."
            raise self.fault(f"it redirects to {quote(target)}", cure)
        if status in (401, 403):
            raise self.fault(f"it refuses access (status {status})", "Check your key or password.")
        try:
            reply = json.loads(content)
        except (ValueError, RecursionError):
            reply = None
        if not isinstance(reply, dict) or not isinstance(reply.get("code"), str):
            cure = "Give the server's own address, such as http://localhost:5000."
            raise self.fault(f"its reply (status {status}) is not OSRM's", cure)
        return reply


def _is_private(host: str) -> bool:
    """Whether all of a host's addresses are on this machine or a private network."""
    try:
        found = socket.getaddrinfo(host, None)
        return not any(ipaddress.ip_address(address[0]).is_global for *_, address in found)
    except (OSError, ValueError):  # Only a proxy may know it.
        return False
