"""Requests to the one server that the user has named, with errors in plain words."""

import ipaddress
import json
import re
import time
from typing import Any
from urllib.parse import unquote, urlsplit

import requests

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote

CONNECT_SECONDS, REPLY_SECONDS = 5.0, 30.0
PAUSES = (0.5, 1.0, 2.0)  # In seconds, before each further try.
_LONGEST_PAUSE = 30.0
_PASSING_FAULTS = (408, 429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431)
_MAX_REPLY_BYTES = 32 * 2**20
_SERVICE = re.compile(r"/(table|route|nearest|trip|match)/v1(/.*)?$|/+$")


class NoAnswer(InputError):
    """The server could not be reached, or was busy each time."""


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
        self.name = (
            f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{_SERVICE.sub('', parts.path)}"
        )
        self._key = f"&{parts.query}" if parts.query and "/v1" not in parts.path else ""
        self._session = requests.Session()
        if parts.username:
            self._session.auth = unquote(parts.username), unquote(parts.password or "")
        self._session.trust_env = not _is_this_machine(parts.hostname)  # No proxy may see those.

    def ask(self, request: str) -> dict[str, Any]:
        """The reply to a path with its query. It has a `code`, which may be one of refusal."""
        for pause in (*PAUSES, None):
            try:
                status, headers, content = self._get(request)
            except requests.exceptions.SSLError:
                raise self.fault("its certificate is not trusted", "Check the address.") from None
            except (requests.Timeout, TimeoutError):
                trouble = "it did not answer in time"
            except (requests.RequestException, OSError, ValueError):
                trouble = "it cannot be reached"
            else:
                if status not in _PASSING_FAULTS:
                    return self._reply(status, headers, content)
                trouble = "it is too busy" if status == 429 else f"it fails with status {status}"
                if pause and re.fullmatch("[0-9]{1,6}", asked := headers.get("Retry-After", "")):
                    pause = min(max(pause, float(asked)), _LONGEST_PAUSE)
            if pause is not None:
                time.sleep(pause)
        raise NoAnswer(
            f"{self.name}: {trouble}, in {len(PAUSES) + 1} tries. Check that the OSRM server runs "
            f"at this address, or give {argument('roads', ...)} a map file."
        )

    def fault(self, what: str, cure: str) -> InputError:
        """An error that names the server."""
        return InputError(f"{self.name}: {what}. {cure}")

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
            raise self.fault(
                f"it redirects to {quote(target)}", "If you trust that, name it instead."
            )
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


def _is_this_machine(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback or host == "0.0.0.0"
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
