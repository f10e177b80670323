"""A plan as a workbook: a sheet each for its stops, its sites, its routes and any changes."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from xlsxwriter import Workbook

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.outputs.date_words import comparison_rows, reports
from ihrrp_jax.planner.outputs.rows import CLOCK_COLUMNS, route_table, stop_table
from ihrrp_jax.planner.outputs.words import CAVEATS_HEADING
from ihrrp_jax.planner.plan.changes import Change
from ihrrp_jax.planner.plan.plan import Plan

_DAY_MINUTES = 24 * 60
_MOST_ROWS = 2**20 - 1  # That Excel shows below a header.
_FORMATS = ("@", "yyyy-mm-dd", "[hh]:mm")
_WIDTHS = {"site": 36, "reason": 80, "status": 16, "date": 12, "latitude": 12, "longitude": 12}
_WIDTHS |= {
    "crew": 16,
    "from": 16,
    "to": 16,
    "report": 60,
    "about": 60,
    "contract": 32,
    "detail": 60,
    "note": 48,
    "due_by": 12,
    "first_day": 14,
    "last_day": 14,
}
_FILTER_BUTTON_WIDTH, _WIDEST = 4, 48
_SITE_HEADERS = ["site", "status", "period_days", "visits", "shortest_gap", "longest_gap"]
_SITE_HEADERS += ["last_visit", "first_visit", "first_visit_days_late", "reason"]
_SITE_HEADERS += ["contract", "visits_sold", "visits_done"]
_MOVE_HEADERS = ["site", "old_date", "old_start", "old_crew", "date", "start", "crew"]


def plan_xlsx(plan: Plan) -> bytes:
    """The workbook. Dates and times are real ones, and no cell is a formula or a link."""
    calls = sum(len(route.stops) for day in plan.days for route in day.routes)
    if (rows := max(calls, len(plan.changes))) > _MOST_ROWS:
        raise InputError(
            f"a sheet holds {_MOST_ROWS:,} rows, and the plan has {rows:,}. "
            f"Write it as .csv, or give an earlier {argument('until', ...)}."
        )
    stops, routes, content = stop_table(plan), route_table(plan), io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        add_sheet(book, "Stops", list(stops), zip(*stops.values(), strict=True))
        add_sheet(book, "Sites", _SITE_HEADERS, _site_rows(plan))
        add_sheet(book, "Routes", list(routes), zip(*routes.values(), strict=True))
        if moves := plan.replan.moves if plan.replan else ():
            cells = ((site, *(old or (None,) * 3), *(new or ())) for site, old, new in moves)
            add_sheet(book, "To be told", _MOVE_HEADERS, cells)
        if plan.changes:
            add_sheet(book, "Moved visits", Change._fields, plan.changes)
        if notes := list(_report_rows(plan)):
            add_sheet(book, "Reports", ("report", "about", "detail"), notes)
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
        yield tuple(map(cells.get, _SITE_HEADERS))
    for site in plan.sites:
        gaps = (len(site.visits), min(site.gaps, default=None), max(site.gaps, default=None))
        first = (site.last_visit, site.first_visit, site.first_visit_days_late or None)
        reason = site.reason and site.reason.text
        yield (
            site.name,
            site.status.replace("_", " "),
            site.period,
            *gaps,
            *first,
            reason,
            site.contract,
            site.visits_sold,
            site.visits_done,
        )


def add_sheet(book: Workbook, name: str, headers: Sequence[str], rows: Iterable[tuple]) -> None:
    """Add a table that prints well. Its texts stay text."""
    sheet = book.add_worksheet(name)
    as_text, as_date, as_clock = (book.add_format({"num_format": code}) for code in _FORMATS)
    as_header = book.add_format({"bold": True, "bottom": 1})
    widths = [max(len(header), 4) + _FILTER_BUTTON_WIDTH for header in headers]

    def write_text(r: int, c: int, text: str, style: Any) -> None:
        widths[c] = max(widths[c], len(text) + 1)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take it for rich text of its own making, and write it as XML.
            sheet.write_rich_string(r, c, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(r, c, text, style)

    for c, header in enumerate(headers):
        write_text(0, c, header, as_header)
    r = 0
    for r, row in enumerate(rows, start=1):
        for c, cell in enumerate(row):
            if isinstance(cell, str):
                write_text(r, c, cell, as_text)
            elif isinstance(cell, date):
                sheet.write_datetime(r, c, cell, as_date)
            elif cell is not None and headers[c].removeprefix("old_") in CLOCK_COLUMNS:
                sheet.write_number(r, c, cell / _DAY_MINUTES, as_clock)
            elif cell is not None:
                sheet.write_number(r, c, cell)
    for c, header in enumerate(headers):
        sheet.set_column(c, c, _WIDTHS.get(header, min(widths[c], _WIDEST)))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, r, len(headers) - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
