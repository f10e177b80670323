"""`ihrrp app`: projects in a browser."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from ihrrp_jax.cli.commands.project.running import Today
from ihrrp_jax.cli.console import tell
from ihrrp_jax.cli.options import Iterations, Seed
from ihrrp_jax.model.errors import InputError

_PASSWORD = "IHRRP_PASSWORD"
_LIBRARIES = ("argon2", "fastapi", "itsdangerous", "limits", "segno", "uvicorn")


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A project, old or new. Without it: those in this folder."
        ),
    ] = None,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS", help="Beyond this machine, as 0.0.0.0, it needs a password."
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="Without it: 8642, or any free one."),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    new_password: Annotated[
        bool, typer.Option("--new-password", help="Ask for another password for --host.")
    ] = False,
    public_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Where the crews' phones reach the app, as by a proxy."),
    ] = None,
    today: Today = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for each search.")
    ] = None,
    iterations: Iterations = None,
    seed: Seed = 0,
) -> None:
    """Plan and replan in a browser."""
    check_is_installed()
    from ihrrp_jax.app.access import Access, is_local, read_public_url
    from ihrrp_jax.app.office import Office
    from ihrrp_jax.app.serving import serve

    run = {"today": today, "time_limit": time_limit, "iterations": iterations, "seed": seed}
    office = Office(file.resolve().parent if file else Path.cwd(), file, **run)
    if new_password and is_local(host):
        raise InputError("A password is for --host. On this machine alone, the app needs none.")

    def announce(address: str) -> None:
        print(address, flush=True)
        tell("Open that address in a browser. Ctrl-C ends the app; accepted changes are saved.")

    public_url = read_public_url(public_url) if public_url else None
    password = None if is_local(host) else _password_hash(is_new=new_password)
    access = Access(host, password, public_url)
    serve(office, access, port, announce, opens_browser=not no_browser)


def check_is_installed() -> None:
    """Say what to do if the app's libraries are missing."""
    if not all(map(find_spec, _LIBRARIES)):
        raise InputError(
            "This needs the extra 'app': run pip install \".[app]\" in the clone of ihrrp_jax."
        )


def _password_hash(*, is_new: bool) -> str:
    from ihrrp_jax.app import passwords

    if os.environ.get(_PASSWORD) and not is_new:
        return passwords.hashed(os.environ[_PASSWORD])
    if not is_new and (known := passwords.stored()):
        return known
    if not sys.stdin.isatty():
        raise InputError(
            f"With --host, the app needs a password. Start it in a terminal, or set {_PASSWORD}."
        )
    typed = typer.prompt(
        "A password for the app", hide_input=True, confirmation_prompt=True, err=True
    )
    passwords.store(known := passwords.hashed(typed))
    return known
