"""The entry point: the list of commands, and exit statuses."""

import io
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from ihrrp_jax.cli import commands
from ihrrp_jax.cli.console import EXIT_BAD_INPUT, EXIT_INTERRUPTED, tell
from ihrrp_jax.model.errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def _overview() -> None:
    """Plan routes that repeat forever. Try `ihrrp demo`."""


for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(import_module(f"{commands.__name__}.{_module.name}").command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A legacy terminal cannot show every name.
    try:
        app(args=arguments, prog_name="ihrrp")
    except InputError as error:
        tell(f"Error: {error}", "red")
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
