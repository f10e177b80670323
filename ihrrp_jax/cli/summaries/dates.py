"""What a plan says of dates, the past and other plans, in the terminal."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import plain
from ihrrp_jax.planner.outputs.date_words import comparison_rows, reports
from ihrrp_jax.planner.plan.plan import Plan

_MOST_LINES, _MOST_GROUPS, _LEAST_LINES, _LONGEST_LINE = 40, 12, 2, 600
_ELSEWHERE = "(the page and the workbook list all)"


def date_lines(plan: Plan) -> Iterator[RenderableType]:
    """Each report, cut to a screen, and the comparison."""
    for heading, groups in reports(plan):
        yield Text(heading, style="bold")
        is_long = sum(len(group.lines) for group in groups) > _MOST_LINES
        most = max(_MOST_LINES // 2 // len(groups), _LEAST_LINES) if is_long else _MOST_LINES
        shown = groups[:_MOST_GROUPS] if is_long else groups
        for lead, lines in shown:
            if lead:
                yield _indented(lead, 1)
            if len(lines) > most + 1:
                lines = [*lines[:most], f"and {len(lines) - most:,} more {_ELSEWHERE}"]
            yield from (_indented(line, 1 + bool(lead)) for line in lines)
        if rest := sum(len(group.lines) for group in groups[len(shown) :]):
            yield _indented(f"And {rest:,} more {_ELSEWHERE}", 1)
        yield Text()
    if plan.comparison:
        table = Table("", "Today", "This plan", box=None, padding=(0, 2, 0, 0))
        for column in table.columns[1:]:
            column.justify = "right"
        for row in comparison_rows(plan.comparison):
            table.add_row(*row)
        yield from (table, Text())


def _indented(text: str, depth: int) -> RenderableType:
    cut = text if len(text) <= _LONGEST_LINE else f"{text[:_LONGEST_LINE]}… {_ELSEWHERE}"
    return Padding(plain(cut), (0, 0, 0, 2 * depth), expand=False)
