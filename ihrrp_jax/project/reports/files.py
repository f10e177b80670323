"""A report as a page that prints well, and as a workbook."""

import io
from typing import Any

from xlsxwriter import Workbook

from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.outputs.templating import templates_of
from ihrrp_jax.planner.outputs.xlsx import add_sheet
from ihrrp_jax.project.reports import words


def report_html(report: Any) -> bytes:
    """One site's visits; or the numbers by crew and by site, with all that was not on time."""
    environment = templates_of(__package__)
    environment.filters["date"] = date_text
    page = environment.get_template("report.html.jinja").render(report=report, words=words)
    return page.encode(errors="replace")


def report_xlsx(report: Any) -> bytes:
    """A sheet each for the crews, the sites and the visits."""
    content, counts = io.BytesIO(), report.counts
    crews = [(name or words.NO_CREW, *own) for name, own in report.by_crew.items()]
    sites = [(name, *own) for name, own in report.by_site.items()]
    headers = ("site", "id", "date", "start", "crew", "status", "due_by", "reason", "note")
    sheets = {
        "Crews": (("crew", *counts._fields), crews),
        "Sites": (("site", *counts._fields), sites),
        "Visits": (
            headers,
            [
                tuple(cell or None if isinstance(cell, str) else cell for cell in line)
                for line in report.lines
            ],
        ),
        "Totals": (
            ("first_day", "last_day", *counts._fields),
            [(report.first_day, report.last_day, *counts)],
        ),
    }
    with Workbook(content, {"in_memory": True}) as book:
        for name in ("Visits", "Totals") if report.site else ("Totals", "Crews", "Sites", "Visits"):
            add_sheet(book, name, *sheets[name])
    return content.getvalue()
