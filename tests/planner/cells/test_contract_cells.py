"""Periods by the calendar, rules of recurrence, seasons, and the other cells of a contract."""

import random
from datetime import date, datetime

import pytest
from dateutil.rrule import rrulestr

from ihrrp_jax.planner.cells.frequency import Count, read_frequency
from ihrrp_jax.planner.cells.osm_hours import spans_by_date
from ihrrp_jax.planner.cells.seasons import read_seasons
from ihrrp_jax.planner.cells.terms import read_limit, read_priority
from ihrrp_jax.planner.cells.text import Unreadable
from ihrrp_jax.planner.cells.turns import LAST_WEEK, Origin
from ihrrp_jax.planner.cells.weekly_hours import read_any_days
from ihrrp_jax.planner.clock import HOUR, SPREADSHEET_EPOCH

COUNTS = {
    Count(1, 1): "monthly; once a month; every month; 1 month; monatlich; FREQ=MONTHLY; 月1回",
    Count(2, 1): "twice a month; semimonthly; half-monthly; 2x/month",
    Count(3, 1): "3 a month",
    Count(1, 3): "quarterly; 3 monthly; once every 3 months; FREQ=MONTHLY;INTERVAL=3",
    Count(2, 3): "twice a quarter",
    Count(1, 6): "6 months; half-yearly; 0.5 years; half a year",
    Count(1, 12): "yearly; once a year; 1x/yr; 12 months; FREQ=YEARLY",
    Count(1, 24): "2 years; alle 2 Jahre; 0.5 per year",
    Count(2, 12, True): "twice a year; 2 p.a.",
    Count(8, 12, True): "8 times a year; 8x/yr; 8 x jährlich; 8 fois par an; 8 volte all'anno",
    Count(366, 12, True): "366 a year",
    None: "4 weeks; 28; fortnightly; 4 weekly; twice a week; daily; 1.5 months; once; on call",
}


@pytest.mark.parametrize(
    ("text", "count"), [(text, count) for count, own in COUNTS.items() for text in own.split("; ")]
)
def test_months_and_years_are_counted(text, count):
    assert read_frequency(text).in_months == count


def dates_of(text, most=3):
    rule = rrulestr(text, dtstart=datetime(2026, 1, 1), forceset=True, ignoretz=True)
    return " ".join(f"{day:%m-%d}" for day in rule[:most])


@pytest.mark.parametrize(
    ("text", "days", "weekdays", "dates"),
    [
        ("FREQ=MONTHLY;BYMONTHDAY=15", 28, None, "01-15 02-15 03-15"),
        ("freq=monthly; bymonthday=1,15;", 14, None, "01-01 01-15 02-01"),
        ("RRULE:FREQ=MONTHLY;BYDAY=5FR", 84, (4,), "01-30 05-29 07-31"),
        ("FREQ=MONTHLY;BYDAY=SA,SU;BYSETPOS=-1", 28, (5, 6), "01-31 02-28 03-29"),
        ("FREQ=YEARLY;BYMONTH=3;BYDAY=1MO;COUNT=1", 364, (0,), "03-02"),
        ("FREQ=WEEKLY;BYDAY=MO;UNTIL=20260112T235959Z", 7, (0,), "01-05 01-12"),
        ("FREQ=WEEKLY;DTSTART=20260303;INTERVAL=2", 14, None, "03-03 03-17 03-31"),
        (
            "DTSTART:20260303T090000\nRRULE:FREQ=DAILY;UNTIL=20260305T045959Z",
            1,
            None,
            "03-03 03-04",
        ),
        (
            "DTSTART;TZID=Europe/Berlin:20260303T090000\r\nRRULE:FREQ=WEEKLY;BYDAY=TU\r\n"
            "EXDATE;VALUE=DATE:20260310\r\nRDATE;VALUE=DATE:20260311",
            *(7, None, "03-03 03-11 03-17"),
        ),
    ],
)
def test_a_rule_that_names_dates_is_kept_whole(text, days, weekdays, dates):
    period = read_frequency(text)
    assert (period.days, period.when and period.when.days, period.rate) == (days, weekdays, None)
    assert dates_of(period.recurrence) == dates and not (period.when and period.when.turns)


@pytest.mark.parametrize(
    "text",
    [
        *("FREQ=HOURLY", "FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30", "FREQ=WEEKLY;BYSETPOS=9;BYDAY=MO"),
        *("FREQ=DAILY;COUNT=0", "FREQ=DAILY;INTERVAL=0;COUNT=3", "FREQ=MONTHLY;BYDAY=9MO"),
        *("DTSTART:20270101 RRULE:FREQ=DAILY;UNTIL=20260101", "FREQ=DAILY;UNTIL=soon"),
        "RRULE:FREQ=DAILY EXRULE:FREQ=DAILY",
        "RRULE:FREQ=DAILY EXDATE:" + ",".join(["20260101"] * 50),
        *("367 a year", "2nd last workday", "every 2nd working day", "first and last workday"),
    ],
)
def test_a_period_that_cannot_be_kept_is_refused(text):
    with pytest.raises(Unreadable):
        read_frequency(text)


def test_a_drawn_rule_is_refused_or_means_what_it_meant():
    draw, kept = random.Random(0), 0
    parts = ["BYMONTH=2,7", "BYMONTHDAY=31", "BYDAY=TU,FR", "BYSETPOS=2", "INTERVAL=2", "COUNT=2"]
    for _ in range(40):
        freq = draw.choice(["DAILY", "WEEKLY", "MONTHLY", "YEARLY"])
        text = f"DTSTART:20260107\nRRULE:FREQ={freq};" + ";".join(draw.sample(parts, 2))
        try:
            recurrence = read_frequency(text).recurrence
        except Unreadable:
            continue
        assert dates_of(recurrence, 5) == dates_of(text, 5)
        kept += 1
    assert kept > 20


@pytest.mark.parametrize("text", ["last Fri", "Fr[-1]", "letzter Freitag"])
def test_the_last_week_is_the_fourth_only_in_a_cycle(text):
    last, fourth = read_any_days(text).turns, read_any_days("4th Fri").turns
    assert (last.weeks[4], last.origin) == ((LAST_WEEK,), Origin.MONTH)
    assert last.has(date(2026, 1, 30)) and not last.has(date(2026, 1, 23))
    assert last.days([4]) == fourth.days([4]) == [25]


@pytest.mark.parametrize("text", ["2nd Tue", "second Tuesday", "every second Tuesday of the month"])
def test_a_period_may_be_a_weekday_of_the_month(text):
    assert read_frequency(text).when.turns[:2] == ((None, (1,), *[None] * 5), Origin.MONTH)


@pytest.mark.parametrize(
    ("text", "seasons"),
    [
        *((text, [(5, 1, 9, 30)]) for text in ("May-Sep", "from May to Sept.", "5-9", "5月～9月")),
        *((text, [(4, 15, 10, 15)]) for text in ("15 Apr - 15 Oct", "April 15th – October 15th")),
        *((text, [(4, 1, 10, 31)]) for text in ("1.4.-31.10.", "4/1-10/31", "d'avril à octobre")),
        ("1. März bis 3. Okt.", [(3, 1, 10, 3)]),
        ("del 1 de junio al 15 de agosto", [(6, 1, 8, 15)]),
        ("Nov-Feb", [(11, 1, 2, 29)]),
        ("Mar, 1-15 Aug", [(3, 1, 3, 31), (8, 1, 8, 15)]),
        *((text, []) for text in ("All year", "Jan-Dec", "ganzjährig")),
    ],
)
def test_seasons(text, seasons):
    assert [(*first, *last) for first, last in read_seasons(text)] == seasons


@pytest.mark.parametrize(
    "text", ["summer", "3", "30 Feb - 1 May", "1/4-1/10", "from May", "2025/26"]
)
def test_what_is_no_season(text):
    with pytest.raises(Unreadable):
        read_seasons(text)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        *((text, None) for text in ("open", "Unbefristet", "9999-12-31", "1900-01-01")),
        *((text, date(2027, 3, 31)) for text in ("March 2027", "03/2027", "31 mars 2027")),
        ("Wed, 31 Mar 2027", date(2027, 3, 31)),
        ("1er déc. 2027", date(2027, 12, 1)),
    ],
)
def test_a_last_date(text, last):
    assert read_limit(text, None, SPREADSHEET_EPOCH, is_last=True) == last


def test_priorities():
    texts = ["urgent", "1", "P1", "High", "A", "2 - Medium", "2,5", "c", "Prio 3"]
    assert list(map(read_priority, texts)) == [0, 1, 1, 1, 1, 2, 2.5, 3, 3]


def test_each_date_has_its_own_hours():
    night = ((22 * HOUR, 24 * HOUR),), ((0, 2 * HOUR),)
    assert spans_by_date("Dec 24 22:00-02:00", date(2026, 12, 23), 4) == [(), *night, ()]
