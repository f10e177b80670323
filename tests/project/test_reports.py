"""The log, and what was due, on time, late and missed."""

import io
from datetime import date

import openpyxl
import pytest

from tests.project.firm import MONDAY, create, customers, dates_of, day, rows_of

JANUARY = "2030-01"
MONDAYS = {"every": "weekly", "days": "Mon, Tue"}


def log_of(site, *days):
    return [{"site": site, "date": day(d)} for d in days]


@pytest.mark.parametrize(
    ("cells", "days", "expected"),
    [
        (MONDAYS, [0, 7, 14, 21, 28], (4, 4, 0, 0)),
        (MONDAYS, [0, 8, 14, 21, 28], (4, 3, 1, 0)),
        (MONDAYS, [0, 14, 21, 28], (4, 3, 0, 1)),
        (MONDAYS, [0], (4, 1, 0, 3)),
        ({"every": "monthly"}, [3, 30], (1, 1, 0, 0)),
        ({"every": "monthly"}, [30], (1, 0, 0, 1)),
        (
            {"every": "daily"},
            [d for d in range(35) if d % 7 < 5 and d not in (1, 4)],
            (19, 17, 0, 2),
        ),
        ({"every": "once", "due": day(20)}, [29], (1, 0, 1, 0)),
        ({"every": "weekly", "days": "Mon", "contract end": day(9)}, [0, 7], (2, 2, 0, 0)),
    ],
)
def test_a_month_counts_what_was_due(tmp_path, cells, days, expected):
    project = create(tmp_path / "a.ihrrp", customers(cells, {"every": "weekly", "days": "Mon"}))
    project.today = day(35)
    project.update(visits=log_of("K0", *days) + log_of("K1", 0, 7, 14, 21, 28)).accept()
    report = project.report(month=JANUARY)
    assert (report.by_site["s0"][:4], report.by_site["s1"][:4]) == (expected, (4, 4, 0, 0))
    assert sum(counts.due for counts in report.by_crew.values()) == report.counts.due


def test_visits_that_nobody_logged_are_not_called_on_time(project):
    project.today = day(7)
    planned = len(rows_of(project, until=day(6)))
    assert project.report(month=JANUARY).counts == (0, 0, 0, 0, planned, 0)


def test_a_missed_visit_is_planned_again_and_its_reason_is_kept(project):
    second = dates_of(project, "s0")[1]
    project.today = second
    proposal = project.record("s0", second, missed="No access", at="9:05", note="Ring first")
    proposal.accept()
    again = dates_of(project, "s0")[1]
    assert 0 < (again - second).days <= 3
    assert next((m.before.date, m.after.date) for m in proposal.moves if m.site == "s0") == (
        second,
        again,
    )
    project.today = again
    project.record("s0", again).accept()
    _, attempt, visit = project.report(site="K0").lines
    assert (attempt.time, attempt.result, attempt.reason, attempt.note) == (
        545,
        "not done",
        "No access",
        "Ring first",
    )
    assert (visit.result, visit.due_by) == ("late", second)


def test_a_later_contract_or_leaving_changes_no_earlier_report(project):
    project.today = day(28)
    rows = [
        row for row in rows_of(project, until=day(27)) if row["site"] != "s0" or row["week"] != "2"
    ]
    project.update(visits=rows).accept()
    before = project.report(month=JANUARY)
    assert before.counts.missed == 1
    project.edit("s0", {"every": "monthly"}).accept()
    project.edit("s12", {"every": "weekly"}).accept()
    project.remove("s1").accept()
    assert project.report(month=JANUARY) == before


def test_a_log_from_before_the_project_is_reported_with_its_columns(tmp_path):
    log = [
        {"Customer no": "K0", "Date": "2029-12-03 08:40", "Status": "done", "Driver": "Elm"},
        {"Customer no": "K0", "Date": "2029-12-10", "Status": "No access", "Notes": "Dog"},
        {"Customer no": "K0", "Date": "2029-12-12 09:00", "Status": "done", "Driver": "ash"},
    ]
    project = create(tmp_path / "a.ihrrp", customers("weekly"), visits=log, today=day(-3))
    lines = project.report(site="s0", month="2029-12").lines
    assert [
        (own.date, own.time, own.crew, own.result, own.reason, own.note) for own in lines[:3]
    ] == [
        (date(2029, 12, 3), 520, "Elm", "on time", "", ""),
        (date(2029, 12, 10), None, "", "not done", "No access", "Dog"),
        (date(2029, 12, 12), 540, "Ash", "late", "", ""),
    ]
    assert dates_of(project, "s0")[0] == MONDAY


def test_users_text_stays_text_in_the_page_and_the_workbook(tmp_path):
    name = "=1+1 <script>alert(1)</script>"
    project = create(tmp_path / "a.ihrrp", customers({"every": "daily", "name": name}))
    project.record(name, MONDAY, missed=name, note=name).accept()
    project.today = day(1)
    for report in (project.report(), project.report(site=name)):
        assert b"<script" not in (page := report.content(".html")) and b"&lt;script" in page
        book = openpyxl.load_workbook(io.BytesIO(report.content(".xlsx")))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert {cell.data_type for cell in cells if cell.value == name} == {"s"}
