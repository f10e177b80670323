"""What roads and addresses both need to know of a map file or a server."""

import hashlib
import ipaddress
import re
import sys
from importlib.util import find_spec
from pathlib import Path

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError

_KINDS = {rb"....\n\tOSMHeader": ".osm.pbf", rb"BZh": ".osm.bz2", rb"\x1f\x8b": ".osm.gz"}
_KINDS[rb"(\xef\xbb\xbf)?\s*<(\?xml|osm)"] = ".osm"


def is_server(roads: object) -> bool:
    """Whether the setting is an address."""
    return bool(re.match(r"\s*https?://", str(roads), re.I))


def is_this_machine(host: str) -> bool:
    """Whether a host is one that no proxy may be asked for."""
    try:
        return ipaddress.ip_address(host).is_loopback or host == "0.0.0.0"
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def check_installed() -> None:
    """Say what to do if the libraries for an extract are missing."""
    if all(map(find_spec, ("osrm", "osmium"))):
        return
    install = 'run pip install ".[roads]" in the clone of ihrrp_jax'
    if sys.version_info < (3, 12):
        install = (
            f"it needs Python 3.12 or newer, and this is 3.{sys.version_info.minor}. Make an "
            f"environment with python3.12 -m venv .venv, activate it, and {install}"
        )
    raise InputError(
        f"A map needs the extra 'roads': {install}. Or give {argument('roads', ...)} the address "
        "of an OSRM server, which needs no extra."
    )


def identify(extract: Path) -> tuple[str, str]:
    """The ending by which OSRM knows a file's format, and a digest of its content."""
    try:
        with extract.open("rb") as file:
            head = file.read(200)
            for kind, suffix in _KINDS.items():
                if re.match(kind, head, re.S):
                    file.seek(0)
                    return suffix, hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"{extract}: cannot be read ({error.strerror}). Check the path. A server's address "
            "begins with http:// or https://."
        ) from None
    raise InputError(
        f"{extract}: this is no extract of OpenStreetMap. Give an .osm.pbf or .osm file; a table "
        f"of times goes to {argument('matrix', ...)}."
    )
