"""Who gets an answer: only the app's own pages, with the token, the password or a link."""

import re
import secrets
import socket
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from ipaddress import ip_address
from urllib.parse import urlsplit

from limits import RateLimitItemPerHour, RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ihrrp_jax.app import passwords
from ihrrp_jax.app.labels import as_label
from ihrrp_jax.model.arguments import argument, spelled_by
from ihrrp_jax.model.errors import InputError, quote

MOST_JSON_BYTES = 4 * 2**20
_ATTEMPTS = (RateLimitItemPerMinute(5), RateLimitItemPerHour(20))
_PUBLIC = ("/", "/openapi.json", "/api/session")
_FOR_CREWS = ("/crew/", "/static/")  # The former check the key in their path.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def is_local(host: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host.lower() == "localhost"


def read_public_url(typed: str) -> str:
    """As a browser names its origin."""
    if not (match := re.fullmatch(r"(https?://[a-z0-9.:\[\]-]+)/?", typed.strip().lower())):
        raise InputError(
            f"{argument('public_url')} is {quote(typed)}. Give an address without a path, such "
            "as https://routes.example.com."
        )
    return match[1]


@dataclass
class Access:
    """The app listens on `host`. With the hash of a `password`, the token opens nothing.

    Crews' links begin with `public_url`. Under its name, nothing else is answered.
    """

    host: str
    password: str | None = None
    public_url: str | None = None
    token: str = field(default_factory=secrets.token_urlsafe)
    _sessions: set[str] = field(default_factory=set)
    _attempts: MovingWindowRateLimiter = field(
        default_factory=lambda: MovingWindowRateLimiter(MemoryStorage())
    )

    @cached_property
    def _names(self) -> set[str]:
        own = socket.gethostname().lower()
        return {self.host.lower(), own, f"{own}.local", socket.getfqdn().lower()}

    def answers_to(self, host: str, *, is_for_crews: bool = False) -> bool:
        """Another site can point a name of its own at this machine, but cannot own an address."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if is_for_crews and self.public_url and name == urlsplit(self.public_url).hostname:
                return True
            return is_local(name) or (
                not is_local(self.host) and (name in self._names or bool(ip_address(name)))
            )
        except ValueError:
            return False

    def is_token(self, given: str) -> bool:
        """Whether a text is the token, and that counts."""
        is_same = secrets.compare_digest(given.encode(errors="replace"), self.token.encode())
        return is_same and self.password is None

    def admits(self, request: Request) -> bool:
        """Whether a request has a session, or carries the token."""
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        return request.session.get("id") in self._sessions or self.is_token(bearer)

    def sign_in(self, request: Request, password: str) -> None:
        """Give a session for the password. An attempt counts before it is checked."""
        client = request.client.host if request.client else ""
        if not all(self._attempts.hit(limit, client) for limit in _ATTEMPTS):
            raise HTTPException(429, "Too many attempts. Wait a while, and try again.")
        if not (self.password and passwords.is_right(password, self.password)):
            raise HTTPException(401, "That is not the password.")
        for limit in _ATTEMPTS:
            self._attempts.clear(limit, client)
        self.let_in(request)

    def let_in(self, request: Request) -> None:
        """Give a session."""
        request.session["id"] = secrets.token_urlsafe()
        self._sessions.add(request.session["id"])

    def sign_out(self, request: Request) -> None:
        """End a session, also for any copy of its cookie."""
        self._sessions.discard(request.session.pop("id", ""))


class Guard:
    """Stands before every route, so that a new one is closed unless it is named as public."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(Request(scope)) if scope["type"] == "http" else None
        app = JSONResponse({"detail": refusal[1]}, refusal[0]) if refusal else self._app
        with spelled_by(as_label):
            await app(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        headers, path = request.headers, request.scope["path"]
        host, is_for_crews = headers.get("host", ""), path.startswith(_FOR_CREWS)
        if not self._access.answers_to(host, is_for_crews=is_for_crews):
            return 400, "The app does not answer to this name. Open the address that it printed."
        origins = f"http://{host}", f"https://{host}", is_for_crews and self._access.public_url
        is_link = (path == "/" or path.startswith("/crew/")) and request.method in ("GET", "HEAD")
        if headers.get("origin", origins[0]) not in origins or (
            headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not is_link
        ):
            return 403, "The app answers only its own pages."
        if not (path in _PUBLIC or is_for_crews or self._access.admits(request)):
            return 401, "Sign in, or open the address that the app printed when it started."
        if path != "/api/uploads":  # That route has limits of its own.
            if "transfer-encoding" in headers:
                return 411, "Give the length of the request."
            if int(headers.get("content-length", 0)) > MOST_JSON_BYTES:
                return 413, f"A request may have at most {MOST_JSON_BYTES // 2**20} MB."
        return None
