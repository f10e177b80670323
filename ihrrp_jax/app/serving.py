"""Runs the app until Ctrl-C."""

import socket
import webbrowser
from collections.abc import Callable
from contextlib import closing, suppress
from threading import Thread

import uvicorn

from ihrrp_jax.app.access import Access
from ihrrp_jax.app.office import Office
from ihrrp_jax.app.precedence import CrewsFirst
from ihrrp_jax.app.server import make_app
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError

_USUAL_PORT = 8642


def serve(
    office: Office,
    access: Access,
    port: int | None,
    announce: Callable[[str], None],
    *,
    opens_browser: bool,
) -> None:
    """`announce` gets the address to open, once requests to it are taken."""
    with closing(office), _listener(access.host, port) as listener:
        # Else each answer waits 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        office.prepare()
        host, port = listener.getsockname()[:2]
        name = socket.gethostname() if host in ("0.0.0.0", "::") else access.host
        address = f"http://{f'[{name}]' if ':' in name else name}:{port}/"
        address += "" if access.password else f"?token={access.token}"
        server = server_for(office, access, port)
        server.config.app = CrewsFirst(server.config.app)  # type: ignore[arg-type]
        announce(address)
        if opens_browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.run([listener])


def server_for(office: Office, access: Access, port: int) -> uvicorn.Server:
    """What answers at a port."""
    config = uvicorn.Config(
        make_app(office, access, port),
        log_level="warning",
        ws="none",
        lifespan="off",
        proxy_headers=False,  # Attempts are counted by the address, which no header may claim.
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config)


def _listener(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, _USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        raise InputError(
            f"The app cannot listen there: {error.strerror}. Give another {argument('host', ...)} "
            f"or {argument('port', ...)}."
        ) from None
