"""A plan as a workbook: a sheet each for its stops, its sites, its routes and any changes."""

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from xlsxwriter import Workbook

from ihrrp_jax.planner.dates.plan import Plan
from ihrrp_jax.planner.outputs.date_words import comparison_rows, reports
from ihrrp_jax.planner.outputs.rows import Kind, route_columns, route_rows, stop_columns, stop_rows

_DAY_MINUTES = 24 * 60
_NUMBER_FORMATS = {Kind.TEXT: "@", Kind.DATE: "yyyy-mm-dd", Kind.CLOCK: "[hh]:mm"}
_WIDTHS = {"site": 36, "reason": 80, "status": 16, "date": 12, "latitude": 12, "longitude": 12}
_WIDTHS |= dict.fromkeys(("crew", "from", "to"), 16) | dict.fromkeys(
    ("report", "about", "detail"), 60
)
_FILTER_BUTTON_WIDTH = 4
_SITE_COLUMNS = {
    "site": Kind.TEXT,
    "status": Kind.TEXT,
    **dict.fromkeys(("period_days", "visits", "shortest_gap", "longest_gap"), Kind.NUMBER),
    **dict.fromkeys(("last_visit", "first_visit"), Kind.DATE),
    "first_visit_days_late": Kind.NUMBER,
    "reason": Kind.TEXT,
}


_CHANGE_COLUMNS = {
    "site": Kind.TEXT,
    **dict.fromkeys(("usual_date", "new_date"), Kind.DATE),
    **dict.fromkeys(("crew", "reason"), Kind.TEXT),
}


def plan_xlsx(plan: Plan) -> bytes:
    """The workbook. Dates and times are real ones, and no cell is a formula or a link."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        _add_sheet(book, "Stops", stop_columns(plan), stop_rows(plan))
        _add_sheet(book, "Sites", _SITE_COLUMNS, _site_rows(plan))
        _add_sheet(book, "Routes", route_columns(plan), route_rows(plan))
        if plan.changes:
            _add_sheet(book, "Moved visits", _CHANGE_COLUMNS, plan.changes)
        if notes := list(_report_rows(plan)):
            _add_sheet(
                book, "Reports", dict.fromkeys(("report", "about", "detail"), Kind.TEXT), notes
            )
    return content.getvalue()


def _report_rows(plan: Plan) -> Iterable[tuple[Any, ...]]:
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
    book: Workbook, name: str, columns: Mapping[str, Kind], rows: Iterable[tuple[Any, ...]]
) -> None:
    sheet = book.add_worksheet(name)
    styles = {kind: book.add_format({"num_format": code}) for kind, code in _NUMBER_FORMATS.items()}

    def write_text(row: int, column: int, text: str) -> None:
        # XlsxWriter takes such a string for rich text of its own making, and writes it as XML.
        if text.startswith("<r>") and text.endswith("</r>"):
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], styles[Kind.TEXT])
        else:
            sheet.write_string(row, column, text, styles[Kind.TEXT])

    by_kind: dict[Kind, Callable[[int, int, Any], Any]] = {
        Kind.TEXT: write_text,
        Kind.NUMBER: sheet.write_number,
        Kind.DATE: lambda r, c, day: sheet.write_datetime(r, c, day, styles[Kind.DATE]),
        Kind.CLOCK: lambda r, c, t: sheet.write_number(r, c, t / _DAY_MINUTES, styles[Kind.CLOCK]),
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
