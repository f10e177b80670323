"""Single cells, as people type them."""

from datetime import date

import pytest

from ihrrp_jax.planner.cells.coordinates import read_coordinate, read_geometry, read_pair
from ihrrp_jax.planner.cells.dates import read_date
from ihrrp_jax.planner.cells.durations import read_duration
from ihrrp_jax.planner.cells.frequency import read_frequency
from ihrrp_jax.planner.cells.hours import read_clock
from ihrrp_jax.planner.cells.numbers import read_money
from ihrrp_jax.planner.cells.text import Unreadable
from ihrrp_jax.planner.cells.weekdays import read_weekdays


def read_period(text):
    return read_frequency(text).days


MARCH_31 = date(2025, 3, 31)
READINGS = {
    read_period: {
        1: ["daily", "every day", "5 times a week", "every working day", "24h"],
        2: ["every other day", "48 h"],
        3: ["3x/week", "three times a week", "3.5", "3 per week"],
        4: ["twice a week", "Twice weekly", "2x per week", "2 x week", "2/week"],
        7: ["7", "7.0", "７", "Weekly", "once a week", "1w", "wöchentlich", "every week"],
        10: ["10d", "10 days", "every 10 days", "10-day"],
        21: ["0.33 per week", "0,33/week"],
        14: ["2 weeks", "bi-weekly", "two weeks", "twice a month", "once every 2 weeks"],
        28: ["monthly", "1 month", "4-weekly"],
    },
    read_duration: {
        30: ["30 s", "0:00:30", "0,5"],
        900: ["15", "15 min", "15min.", "0:15", "00:15:00", "0.25h"],
        5400: ["1h30", "1 h 30 min", "1,5 hours", "1:30"],
        6: ["0.1"],
    },
    read_money: {
        1200.5: ["1,200.50", "1.200,50 €", "$1200.5", "1 200,50", "CHF 1'200.50"],
        5: ["€5", "5,-", "5 EUR", "5 SEK"],
    },
    read_weekdays: {
        (0, 1, 2, 4): [
            "Mon-Wed, Fri",
            "mon – wed; FRI",
            "Mo-Mi, Fr",
            "Monday to Wednesday & Friday",
        ],
        (0, 2, 4): ["M/W/F", "MWF", "Mon-Wed-Fri", "lun, mer et ven", "月・水・金"],
        (1, 3): ["Tues and Thurs", "Tuesdays, Thursdays", "Di, Do"],
        (0, 5, 6): ["Sat-Mon", "weekends, Mon"],
        (0, 1, 2, 3, 4): ["weekdays", "M-F"],
    },
    read_clock: {
        30_600: ["8:30", "08:30:00", "8.30", "8,30", "0830", "8h30", "8:30 AM", "0.354166667"],
        50_400: ["14", "2 pm", "2p.m.", "14 Uhr", "1899-12-30 14:00:00"],
        0: ["12 am", "0:00"],
        86_400: ["24:00"],
    },
    read_date: {
        MARCH_31: [
            *("2025-03-31", "2025-03-31 00:00:00", "2025-03-31T09:00:00Z", "31.3.25", "31/03/2025"),
            *("3/31/2025", "31 Mar 2025", "March 31st, 2025", "31-Mar-25", "45747", "20250331"),
            *("2025年3月31日", "Mon, 31 March 2025"),
        ]
    },
    read_coordinate: {-6.25: ["-6,25", "−6.25", "6.25° W", "6°15'W", "W 6°15'00\"", "-6.250"]},
    read_pair: {
        (53.5, -6.25): [
            *("53.5,-6.25", "53.5 -6.25", "53,5; -6,25", "53,5, -6,25", "53,5,-6,25"),
            *("1 Quay St\n(53.5, -6.25)", "53°30'N 6°15'W", "6.25W, 53.5N"),
        ]
    },
    read_geometry: {
        (53.5, -6.25): [
            *("POINT (-6.25 53.5)", "SRID=4326;point z(-6.25 53.5 9)", "MULTIPOINT ((-6.25 53.5))"),
            '{"type": "MultiPoint", "coordinates": [[-6.25, 53.5]]}',
        ],
        None: ["LINESTRING (1 2, 3 4)", '{"coordinates": [[1.5, 2.5], [3.5, 4.5]]}'],
    },
}
NONSENSE = {
    read_period: ["0", "-7", "bimonthly", "twice a day", "2-3 weeks", "12h", "1e9", "nan"],
    read_duration: ["-5", "10-15", "5 km", "25h", "1 2", "inf"],
    read_money: ["-5", "free", "1,2,3", "1e99", "5%"],
    read_weekdays: ["T", "Mnday", "not Mon", "Mon-", "5", "Do"],
    read_clock: ["25:00", "8:75", "13 pm", "8.5", "soon"],
    read_date: ["03/04/2025", "31/02/2025", "March", "7"],
    read_coordinate: ["53.3.4", "nan", "53°75'N"],
}


@pytest.mark.parametrize("reader", READINGS)
def test_usual_spellings_are_read(reader):
    wanted = {text: value for value, texts in READINGS[reader].items() for text in texts}
    assert {text: reader(text) for text in wanted} == wanted


@pytest.mark.parametrize(("reader", "text"), [(r, t) for r in NONSENSE for t in NONSENSE[r]])
def test_nonsense_is_refused(reader, text):
    with pytest.raises(Unreadable):
        reader(text)
