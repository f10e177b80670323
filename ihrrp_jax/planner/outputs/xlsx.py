"""A plan as a workbook: a sheet each for its stops, its sites, its routes and any changes."""

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from xlsxwriter import Workbook

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.outputs.date_words import comparison_rows, reports
from ihrrp_jax.planner.outputs.rows import (
    ColumnKind,
    route_columns,
    route_rows,
    stop_columns,
    stop_rows,
)
from ihrrp_jax.planner.outputs.words import CAVEATS_HEADING
from ihrrp_jax.planner.plan.plan import Plan

_DAY_MINUTES = 24 * 60
_MOST_ROWS = 2**20 - 1  # That Excel shows below a header.
_NUMBER_FORMATS = {ColumnKind.TEXT: "@", ColumnKind.DATE: "yyyy-mm-dd", ColumnKind.CLOCK: "[hh]:mm"}
_WIDTHS = {"site": 36, "reason": 80, "status": 16, "date": 12, "latitude": 12, "longitude": 12}
_WIDTHS |= dict.fromkeys(("crew", "from", "to"), 16) | dict.fromkeys(
    ("report", "about", "detail"), 60
)
_FILTER_BUTTON_WIDTH = 4
_SITE_COLUMNS = {
    "site": ColumnKind.TEXT,
    "status": ColumnKind.TEXT,
    **dict.fromkeys(("period_days", "visits", "shortest_gap", "longest_gap"), ColumnKind.NUMBER),
    **dict.fromkeys(("last_visit", "first_visit"), ColumnKind.DATE),
    "first_visit_days_late": ColumnKind.NUMBER,
    "reason": ColumnKind.TEXT,
}


_CHANGE_COLUMNS = {
    "site": ColumnKind.TEXT,
    **dict.fromkeys(("usual_date", "new_date"), ColumnKind.DATE),
    **dict.fromkeys(("crew", "reason"), ColumnKind.TEXT),
}


def plan_xlsx(plan: Plan) -> bytes:
    """The workbook. Dates and times are real ones, and no cell is a formula or a link."""
    stops = sum(len(route.stops) for day in plan.days for route in day.routes)
    if (rows := max(stops, len(plan.changes))) > _MOST_ROWS:
        raise InputError(
            f"a sheet holds {_MOST_ROWS:,} rows, and the plan has {rows:,}. "
            f"Write it as .csv, or give an earlier {argument('until', ...)}."
        )
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        _add_sheet(book, "Stops", stop_columns(plan), stop_rows(plan))
        _add_sheet(book, "Sites", _SITE_COLUMNS, _site_rows(plan))
        _add_sheet(book, "Routes", route_columns(plan), route_rows(plan))
        if plan.changes:
            _add_sheet(book, "Moved visits", _CHANGE_COLUMNS, plan.changes)
        if notes := list(_report_rows(plan)):
            _add_sheet(
                book,
                "Reports",
                dict.fromkeys(("report", "about", "detail"), ColumnKind.TEXT),
                notes,
            )
    return content.getvalue()


def _report_rows(plan: Plan) -> Iterable[tuple[Any, ...]]:
    yield from ((CAVEATS_HEADING, "", caveat) for caveat in plan.terms.caveats)
    for heading, groups in reports(replace(plan, changes=())):
        yield from ((heading, lead, line) for lead, lines in groups for line in lines or [""])
    for label, today, planned in comparison_rows(plan.comparison) if plan.comparison else ():
        yield "Today's rota and this plan", label, f"{today} today, {planned} in this plan"


def _site_rows(plan: Plan) -> Iterable[tuple[Any, ...]]:
    for row in plan.terms.skipped_rows:
        cells = {"site": row.name, "status": "left out", "visits": 0, "reason": row.reason}
        yield tuple(map(cells.get, _SITE_COLUMNS))
    for site in plan.sites:
        gaps = (len(site.visits), min(site.gaps, default=None), max(site.gaps, default=None))
        first = (site.last_visit, site.first_visit, site.first_visit_days_late or None)
        reason = site.reason and site.reason.text
        yield (site.name, site.status.replace("_", " "), site.period, *gaps, *first, reason)


def _add_sheet(
    book: Workbook, name: str, columns: Mapping[str, ColumnKind], rows: Iterable[tuple[Any, ...]]
) -> None:
    sheet = book.add_worksheet(name)
    styles = {kind: book.add_format({"num_format": code}) for kind, code in _NUMBER_FORMATS.items()}

    def write_text(row: int, column: int, text: str) -> None:
        # XlsxWriter takes such a string for rich text of its own making, and writes it as XML.
        if text.startswith("<r>") and text.endswith("</r>"):
            sheet.write_rich_string(
                row, column, text[0], text[1], text[2:], styles[ColumnKind.TEXT]
            )
        else:
            sheet.write_string(row, column, text, styles[ColumnKind.TEXT])

    by_kind: dict[ColumnKind, Callable[[int, int, Any], Any]] = {
        ColumnKind.TEXT: write_text,
        ColumnKind.NUMBER: sheet.write_number,
        ColumnKind.DATE: lambda r, c, day: sheet.write_datetime(r, c, day, styles[ColumnKind.DATE]),
        ColumnKind.CLOCK: lambda r, c, t: sheet.write_number(
            r, c, t / _DAY_MINUTES, styles[ColumnKind.CLOCK]
        ),
    }
    writers = [by_kind[kind] for kind in columns.values()]
    sheet.write_row(0, 0, list(columns), book.add_format({"bold": True, "bottom": 1}))
    for c, header in enumerate(columns):
        sheet.set_column(c, c, _WIDTHS.get(header, max(len(header), 4) + _FILTER_BUTTON_WIDTH))
    r = 0
    for r, row in enumerate(rows, start=1):
        for c, cell in enumerate(row):
            if cell is not None:
                writers[c](r, c, cell)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, r, len(columns) - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
