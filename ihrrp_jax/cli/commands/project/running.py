"""What the commands of a project share: their flags, and the way from a proposal to the file."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ihrrp_jax.cli.console import EXIT_INTERRUPTED, progress_bar, show, tell
from ihrrp_jax.cli.options import Json
from ihrrp_jax.model.errors import InputError, quote

if TYPE_CHECKING:
    from ihrrp_jax.project.project import Project

_ATTEMPTS = 5


def argument(name: str, help_: str) -> Any:
    """A command's argument."""
    return typer.Argument(metavar=name, help=help_, show_default=False)


def option(form: str, help_: str) -> Any:
    """A flag with a value."""
    return typer.Option(metavar=form, help=help_)


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="The project, ending in .ihrrp.", show_default=False)
]
Today = Annotated[
    str | None, option("DATE", "The day of planning. Without it: the machine's date.")
]
Try = Annotated[bool, typer.Option("--try", help="Show before and after, and change nothing.")]
_RUN = {
    "today": (Today, None),
    "time_limit": (
        Annotated[float | None, typer.Option(metavar="S", help="Seconds for a search.")],
        None,
    ),
    "iterations": (
        Annotated[int | None, typer.Option(metavar="N", help="Iterations of a search.")],
        None,
    ),
    "seed": (Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")], 0),
}
_INSIST = Annotated[bool, typer.Option("--insist", help="Make it even if it breaks a rule.")]


def pairs_of(typed: Sequence[str] | None) -> dict[str, str]:
    """Cells that were given as COLUMN=VALUE."""
    for text in (text for text in typed or () if "=" not in text):
        raise InputError(f"{quote(text)} has no '='. Give COLUMN=VALUE, as in every='2 weeks'.")
    return dict(text.partition("=")[::2] for text in typed or ())


def _with_flags(command: Any, function: Any, flags: dict[str, tuple[Any, Any]]) -> Any:
    """Give a command the arguments of a function that takes a project first, and further flags."""
    _, *own = signature(function).parameters.values()
    first = Parameter("file", Parameter.POSITIONAL_OR_KEYWORD, annotation=File)
    more = [
        Parameter(name, Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for name, (kind, default) in flags.items()
    ]
    command.__signature__ = signature(function).replace(
        parameters=[first, *own, *more], return_annotation=None
    )
    command.__annotations__ = {}
    return command


@contextmanager
def _opened(
    file: Path, given: dict[str, Any]
) -> Iterator[Callable[[Callable[["Project"], Any]], Any]]:
    """Gives what calls a function with the project, under a progress bar."""
    from ihrrp_jax.project.project import Project

    stop, reports = Event(), list[Any]()
    run = {name: given.pop(name) for name in _RUN}
    project = Project(file, progress=lambda news: reports[-1](news), stop=stop, **run)

    def call(function: Callable[["Project"], Any]) -> Any:
        with progress_bar("Planning") as progress:
            reports.append(progress)
            result = function(project)
        if stop.is_set():  # Half a replan is of no use.
            raise typer.Exit(EXIT_INTERRUPTED)
        return result

    yield call


def looks(function: Callable[..., Callable[[bool], None]]) -> Any:
    """Makes a command of a function that reads a project, and gives what shows the result."""

    @wraps(function)
    def command(file: Path, as_json: bool, **given: Any) -> None:
        for path in given.get("out") or ():
            if os.path.realpath(path) == os.path.realpath(file):
                raise InputError(f"{path}: this is the project. Use another name.")
        with _opened(file, given) as call:
            call(lambda project: function(project, **given))(as_json)

    return _with_flags(command, function, _RUN | {"as_json": (Json, False)})


def changes(function: Callable[..., Any], *, may_insist: bool = False) -> Any:
    """Makes a command of a function that gives a proposal. That is shown, and then saved."""

    @wraps(function)
    def command(
        file: Path, is_tried: bool, as_json: bool, insist: bool = False, **given: Any
    ) -> None:
        from ihrrp_jax.cli.summaries.project import proposal_facts, proposal_summary
        from ihrrp_jax.project.store.file import Outdated

        with _opened(file, given) as call:
            for attempt in range(1, _ATTEMPTS + 1):
                proposal = call(lambda project: function(project, **given))
                if not as_json:
                    show(
                        proposal_summary(proposal, is_tried=is_tried, insist=insist),
                        {},
                        as_json=False,
                    )
                try:
                    step = None if is_tried else proposal.accept(insist=insist)
                    break
                except Outdated:
                    if attempt == _ATTEMPTS or function.__name__ in ("undo", "redo"):
                        raise
                    tell(
                        "The project has changed meanwhile, so this is worked out again.", "yellow"
                    )
        if as_json:
            show("", proposal_facts(proposal, step), as_json=True)
        for rule in proposal.broken_rules if step else ():
            tell(f"As you insist: {rule}", "yellow")
        tell(f"Saved as step {step.number}." if step else "Only tried. The project is unchanged.")

    flags = _RUN | {"is_tried": (Try, False), "as_json": (Json, False)}
    return _with_flags(
        command, function, flags | ({"insist": (_INSIST, False)} if may_insist else {})
    )
