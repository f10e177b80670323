"""The terminal: results on standard output, progress and warnings on standard error."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import progress as bars
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ihrrp_jax.model.text import amount, one_line
from ihrrp_jax.runtime.compiling import COMPILE_WATCHER

if TYPE_CHECKING:
    from ihrrp_jax.model.result import Progress

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
_NEARLY_DONE = 0.999  # A full bar would stop its clock, and more stages may follow.


def _console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: str, style: str = "") -> Text:
    """A user's text for Rich, which then reads no markup in it."""
    return Text(one_line(text), style=style)


def headlines(lines: Mapping[str, str | None]) -> Table:
    """Lines with their labels in bold. Empty ones are left out."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, line in lines.items():
        if line:
            grid.add_row(label, plain(line))
    return grid


def show(summary: RenderableType, facts: Mapping[str, Any], *, as_json: bool) -> None:
    """Print a command's result: for a person, or as one JSON object."""
    if as_json:
        print(json.dumps(facts, allow_nan=False))
    else:
        _console().print(summary)


def tell(message: str, style: str = "", console: Console | None = None) -> None:
    """Print a notice or an error."""
    for line in message.split("\n"):
        (console or _console(stderr=True)).print(plain(line, style), soft_wrap=True)


@contextmanager
def progress_bar(label: str, aim: str = "value") -> Iterator[Callable[["Progress"], None]]:
    """A callback that draws a bar on a terminal. Elsewhere it prints only notices."""
    console = _console(stderr=True)
    columns = (
        bars.TextColumn(label),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}"),
    )
    is_hidden = not console.is_terminal
    with bars.Progress(*columns, console=console, transient=True, disable=is_hidden) as bar:
        task = bar.add_task("", total=1.0)

        def update(progress: "Progress") -> None:
            if progress.notice:
                tell(progress.notice, console=console)
                return
            figures = {aim: progress.value, "bound": progress.bound}
            known = [f"{key} {amount(x)}" for key, x in figures.items() if x is not None]
            bar.update(
                task, completed=min(progress.fraction, _NEARLY_DONE), description="  ".join(known)
            )

        watching = COMPILE_WATCHER.set(
            lambda share: bar.update(task, completed=share, description="compiling")
        )
        try:
            yield update
        finally:
            COMPILE_WATCHER.reset(watching)
