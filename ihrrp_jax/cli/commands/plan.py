"""`ihrrp plan`: a table of sites in, a calendar out."""

from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from ihrrp_jax.cli.flags import as_flag
from ihrrp_jax.cli.options import Json
from ihrrp_jax.cli.planning import PlanOut, plan_and_show
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.settings import SETTINGS, Setting


def command(
    sites: Annotated[
        Path,
        typer.Argument(
            metavar="SITES", help="A table, a workbook or a map layer.", show_default=False
        ),
    ],
    out: PlanOut = None,
    save_problem: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the problem, as .json.")
    ] = None,
    as_json: Json = False,
    **typed: Any,
) -> None:
    """Plan visits that repeat, from a table of sites. Only positions and periods are needed."""
    typed["columns"] = dict(map(_role_and_header, typed["columns"] or []))
    plan_and_show(sites, typed, out or [], problem_file=save_problem, as_json=as_json)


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


*_own, _ = signature(command).parameters.values()
_flags = [_flag(name, setting) for name, setting in SETTINGS.items()]
command.__signature__ = signature(command).replace(parameters=[*_own, *_flags])  # type: ignore[attr-defined]
