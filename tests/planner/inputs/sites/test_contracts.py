"""The columns of a contract, as exports have them."""

from datetime import date, datetime, time

import pytest

from ihrrp_jax import InputError, read_sites
from ihrrp_jax.planner.inputs.sites.contract import Contract, Count
from tests.planner.inputs.sites.test_days_and_hours import table_with
from tests.planner.stages import prepare

DAY, HOUR = date(2027, 3, 15), 3600


def codes(table):
    return [notice.code.name for notice in table.reading.findings if notice.is_caveat]


@pytest.mark.parametrize(
    ("field", "header"),
    [
        (field, header)
        for field, headers in {
            "start": "Contract start, Start date, ContractStartDate, Vertragsbeginn, Date de début",
            "end": "Valid until, End Date, Contract end date, Vertragsende, Date de fin",
            "due": "due, Next due, Due date, Next Audit Date, Next test date, Fällig, Latest date",
            "not_before": "not before, Earliest date",
        }.items()
        for header in headers.split(", ")
    ],
)
def test_usual_headers(read, field, header):
    table = read(table_with(header, "15/03/2027", ""))
    assert [site.contract for site in table.sites] == [Contract(**{field: DAY}), Contract()]
    assert not codes(table) and table.sites[0].next_visit is None


@pytest.mark.parametrize(
    ("header", "cell"),
    [("contract end", "2027-03-15"), ("Season", "May"), ("Due", "2027-03"), ("Priority", "P1")],
)
def test_no_cell_passes_in_silence(read, header, cell):
    assert codes(read(table_with(header, cell, "ask Jo"))) == ["UNREAD_CELLS"]
    assert codes(read(table_with(header, "ask Jo", "soon", "maybe"))) == ["UNUSED_RULE"]


def test_columns_of_dates_share_their_order(read):
    table = read(table_with("Start date|End date", "03/04/98|03/15/27", "03/04/2028|03/04/2027"))
    assert [(site.contract.start, site.contract.end) for site in table.sites] == [
        (date(1998, 3, 4), DAY),
        (date(2028, 3, 4), date(2027, 3, 4)),  # It is for the plan to report this.
    ]


def test_start_and_end_may_be_no_term(read):
    hours = read(table_with("Start|End", "09:00|10:00"))
    assert (hours.sites[0].opens, hours.sites[0].contract, codes(hours)) == (
        9 * HOUR,
        Contract(),
        [],
    )
    diary = read(table_with("Start|End", "2024-03-05 09:00|2024-03-05 10:00"))
    assert diary.sites[0].contract == Contract() and codes(diary)


def test_a_start_date_still_gives_a_timetable_its_weeks(read):
    (site,) = read(table_with("day|start date", "Mon|2027-03-15"), every=14).sites
    assert site.turns.origin == site.contract.start == DAY


def test_once_and_on_call(read):
    sites = read(table_with("every", "One-off", "auf Abruf", "")).sites
    assert [(site.contract, site.every_days, site.rate) for site in sites] == [
        (Contract(is_once=True), 364, None),
        (Contract(is_on_call=True), 364, None),
        (Contract(), 7, None),
    ]


def test_a_job_needs_no_period(read):
    jobs = read(table_with("not before|due", "2027-03-01|2027-03-15", "2027-03-01|"), every=None)
    assert (
        all(site.contract.is_once for site in jobs.sites) and "once" in jobs.reading.used["every"]
    )
    mixed = read(table_with("every|due", "weekly|", "|2027-03-15"), every=None)
    assert "only one visit is planned for 's1'" in mixed.reading.notices[0]
    with pytest.raises(InputError, match="how often"):
        read(table_with("last visit|due", "2026-03-15|2027-03-15"), every=None)
    with pytest.raises(InputError, match="how often"):
        read(table_with("Frequncy|due", "weekly|2027-03-15"), every=None)


def test_a_count_may_come_from_a_cell_a_header_or_a_setting(read):
    tables = [
        read(table_with("every", "8 times a year")),
        read(table_with("Visits per year", "8")),
        read(table_with("every", ""), every="8 times a year"),
    ]
    for table in tables:
        assert (table.sites[0].contract.count, table.sites[0].every_days) == (
            Count(8, 12, True),
            45,
        )
    assert "= one visit in each of 8 parts of the year" in tables[0].reading.used["every"]


@pytest.mark.parametrize("header", ["days", "every"])
@pytest.mark.parametrize(
    ("cell", "workday"),
    [
        *((cell, -1) for cell in ("last business day of the month", "letzter Werktag")),
        *((cell, 2) for cell in ("2nd working day", "second workday", "2. Arbeitstag im Monat")),
    ],
)
def test_a_working_day_of_the_month(read, header, cell, workday):
    (site,) = read(table_with(header, cell), every=None).sites
    assert site.contract == Contract(workday=workday, count=Count(1, 1))
    assert (site.every_days, site.rate, site.turns) == (28, None, None)


def test_only_the_time_in_a_rule_is_a_caveat(read):
    assert not codes(read(table_with("every", "FREQ=MONTHLY;BYMONTHDAY=15")))
    assert codes(read(table_with("every", "FREQ=WEEKLY;BYHOUR=9"))) == ["RECURRENCE_TIMES"]


@pytest.mark.parametrize(
    ("cell", "hour", "caveats"),
    [
        *((f"2027-03-15{end}", 14, 0) for end in (" 14:00", "T14:00:00+01:00", " 14:00-16:00")),
        *((f"15 March 2027{end}", 14, 0) for end in (" 2pm", " at 2 pm", ", 2-4 pm", " 2:00")),
        *((cell, 14, 0) for cell in ("15.3.27 14.00 Uhr", "46461.58333", "3/15/2027 2:00:00 PM")),
        *((cell, None, 0) for cell in ("2027-03-15 00:00", "Mar 15 27", "3/15/2027 12:00 AM")),
        *((f"2027-03-15{end}", None, 1) for end in (" morning", "T13:00:00Z", " 25:00")),
    ],
)
def test_an_appointment_may_have_a_time(read, cell, hour, caveats):
    (site,) = (table := read(table_with("next visit", cell))).sites
    assert (site.next_visit, site.contract.appointment_time) == (DAY, hour and hour * HOUR)
    assert len(codes(table)) == caveats


def test_the_time_may_stand_in_a_workbook_or_beside_the_date(read, workbook):
    header = ["name", "lat", "lon", "Appointment", "Appointment time"]
    rows = [["A", 53.3, -6.2, datetime(2027, 3, 15, 14)], ["B", 53.31, -6.2, DAY, time(14)]]
    sites = read_sites(workbook(Sites=[header, *rows])).sites
    sites += read(table_with("Booked|Time", "2027-03-15|2pm")).sites
    assert [site.contract.appointment_time for site in sites] == [14 * HOUR] * 3
    alone = read(table_with("next visit|appointment time", "2027-03-15|", "|14:00"))
    assert codes(alone) == ["UNREAD_CELLS"]


def test_a_closed_date_closes_no_weekday(read):
    rules = "Mo-Fr 08:00-18:00; Dec 24 off; Aug Mo-Fr 08:00-12:00"
    cells = f"{rules}; PH off|Mon-Thu|16:00"
    (site,) = (table := read(table_with("opening_hours|days|closes", cells))).sites
    assert site.hours == (((8 * HOUR, 16 * HOUR),),) * 4 + ((),) * 3 and not codes(table)
    assert site.contract.hours == (rules, (((0, 16 * HOUR),),) * 4 + ((),) * 3)


def test_under_the_tag_of_the_map_a_month_is_no_weekday(read):
    (site,) = read(table_with("opening_hours", "08:00-18:00; Mar off")).sites
    assert all(site.hours) and site.contract.hours


def test_a_place_to_unload_closes_by_date(read):
    rows = "||", "tip|24/7; Dec 25 off|2027-03-15"
    (tip,) = (table := read(table_with("kind|hours|closed dates", *rows))).facilities
    assert (tip.closed_dates, tip.contract.hours.rules) == (((DAY, DAY),), "24/7; Dec 25 off")
    assert not codes(table)


@pytest.mark.parametrize("crews", [{"crews": 3}, {"fleet": [{"name": "Ann"}, {"name": "Bob"}]}])
def test_a_crew_that_is_required_goes_before_one_that_is_preferred(read, crews):
    table = read(table_with("crew|Preferred technician", "Ann|Bob", "|Bob", "|ann", "|"))
    roster = prepare(table, **crews).roster
    assert roster.preferred == {"s1", "s2"}
    needs = [rules.get("needs") for rules in roster.rules[1:]]
    assert needs == [["crew: Ann"], ["crew: Bob"], ["crew: Ann"], None]


def test_a_preferred_crew_that_is_unknown_is_a_caveat(read):
    table = read(table_with("preferred crew", "Ann", "Zed"))
    roster = prepare(table, fleet=[{"name": "Ann"}]).roster
    assert (roster.preferred, codes(roster.table)) == ({"s0"}, ["UNREAD_CELLS"])
