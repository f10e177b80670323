"""The entry point: the list of commands, and exit statuses."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import ihrrp_jax
from ihrrp_jax.cli.commands import app as app_command
from ihrrp_jax.cli.commands import bound, demo, evaluate, optimize, plan, solve, sweep, walk
from ihrrp_jax.cli.commands.project import group
from ihrrp_jax.cli.console import EXIT_BAD_INPUT, EXIT_INTERRUPTED, tell
from ihrrp_jax.cli.flags import as_flag
from ihrrp_jax.cli.outputs import telling_what_an_interrupt_left
from ihrrp_jax.model.arguments import spelled_by
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.runtime.stopping import terminating_as_ctrl_c

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _BareSwitches:
    """Keeps Typer from showing a switch as if it took a value, `<bool>`."""

    def get_params(self, ctx: Any) -> list[Any]:
        options = super().get_params(ctx)  # type: ignore[misc]
        for option in options:
            if getattr(option, "is_flag", False):
                option.metavar = ""
        return options


class _Group(_BareSwitches, TyperGroup): ...


class _Command(_BareSwitches, TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        # A sweep adds to its table as it goes, and says so itself.
        with nullcontext() if self.name == "sweep" else telling_what_an_interrupt_left():
            return super().invoke(ctx)


app = typer.Typer(
    cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"ihrrp {ihrrp_jax.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan routes that repeat forever. Try `ihrrp demo`."""


for _module in (app_command, plan, demo, solve, evaluate, bound, optimize, walk, sweep):
    app.command(_module.__name__.rpartition(".")[2], cls=_Command)(_module.command)
_project = typer.Typer(
    cls=_Group, no_args_is_help=True, help="Keep a plan in one file, and change it day by day."
)
for _name, _function in group.COMMANDS.items():
    _settings = {"ignore_unknown_options": _name in group.WITH_POSITIONS}
    _project.command(_name, cls=_Command, context_settings=_settings)(_function)
app.add_typer(_project, name="project")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit."""
    if arguments is None:  # The process is ours. Most of its objects are modules, and stay.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A legacy terminal cannot show every name.
    try:
        with spelled_by(as_flag), terminating_as_ctrl_c():
            app(args=arguments, prog_name="ihrrp")
    except InputError as error:
        tell(f"Error: {error}", "red")
        sys.exit(EXIT_BAD_INPUT)
    except MemoryError:
        tell("Error: out of memory. Use a smaller input, or a machine with more memory.", "red")
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
