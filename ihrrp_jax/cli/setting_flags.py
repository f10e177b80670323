"""The settings of a plan as a command's flags."""

from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from ihrrp_jax.cli.flags import as_flag
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.settings import SETTINGS, Setting


def takes_flags(names: Iterable[str]) -> Callable[[Any], Any]:
    """Gives a command a flag for each of these settings, in place of its `**typed`."""

    def decorate(command: Any) -> Any:
        *own, _ = signature(command).parameters.values()
        flags = [_flag(name, SETTINGS[name]) for name in names]
        command.__signature__ = signature(command).replace(parameters=[*own, *flags])
        return command

    return decorate


def settings_in(typed: Mapping[str, Any]) -> dict[str, Any]:
    """Those that were given, as the library takes them."""
    given = {name: value for name, value in typed.items() if value not in (None, [])}
    return given | (
        {"columns": dict(map(_role_and_header, given["columns"]))} if "columns" in given else {}
    )


def _role_and_header(given: str) -> tuple[str, str]:
    role, equals, header = given.partition("=")
    if not equals:
        raise InputError(f"--column is {quote(given)}. Give ROLE=HEADER, as in name=Customer.")
    return role, header


def _flag(name: str, setting: Setting) -> Parameter:
    """A setting as Typer wants it. Its default is None, so that what was typed can be told."""
    example = setting.limits[0] if setting.limits else setting.default
    kind = (
        list[str] if setting.repeats else type(example) if isinstance(example, int | float) else str
    )
    option = typer.Option(
        as_flag(name),
        metavar=setting.form or "|".join(setting.choices),
        help=setting.help + " May repeat." * setting.repeats,
        show_default=False if setting.default is None or kind is bool else str(setting.default),
        rich_help_panel=setting.topic,
    )
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )
