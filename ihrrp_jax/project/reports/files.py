"""A report as a page that prints well, and as a workbook."""

import io
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from xlsxwriter import Workbook

from ihrrp_jax.model.text import one_line
from ihrrp_jax.planner.clock import clock_text, date_text
from ihrrp_jax.planner.outputs.xlsx import add_sheet
from ihrrp_jax.project.reports import words


def report_html(report: Any) -> bytes:
    """One site's visits; or the numbers by crew and by site, with all that was not on time."""
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": clock_text, "date": date_text, "one_line": one_line}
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
