"""Days, weeks and hours as people write them, and what is said of those that are not used."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet_rules import FleetRules
from tests.planner.inputs.sites.test_limits import pose_or_refuse
from tests.planner.stages import prepare

MONDAY = date(2027, 1, 4)
ALL_DAY = ((0, 24),)
OFFICE, SPLIT = ((9, 17),), ((9, 12), (14, 17))


def table_with(header, *cells):
    """Columns are parted by tabs, which are written as `|` here."""
    rows = (f"s{i}|53.3{i}11|-6.2011|{cell}" for i, cell in enumerate(cells))
    return "\n".join([f"name|lat|lon|{header}", *rows]).replace("|", "\t")


@pytest.fixture
def hours_of(read):
    """For a table's first site, by the day of the pattern, when service may start."""

    def find(text, first_day=MONDAY, **options):
        week = {"shift": 24, "day_start": "0:00", "workdays": "Mon-Sun"}
        table = read(text, service=0, **options)
        posed = prepare(table, first_day=first_day, **week)
        assert all("drifts" in caveat for caveat in posed.terms.caveats)
        days = enumerate(FleetRules.of(posed.problem).windows[1])
        hours = {d: tuple((a / 3600, min(b / 3600, 24)) for a, b in own) for d, own in days}
        return {day: spans for day, spans in hours.items() if spans}

    return find


def on(days, spans=ALL_DAY):
    return dict.fromkeys(days, spans)


@pytest.mark.parametrize(
    ("header", "cell", "wanted"),
    [
        ("Collection Day", "Tuesday", on([1])),
        ("Time Windows", "13:00-15:00", on(range(7), ((13, 15),))),
        ("days", "Mon, Thu 9am-5pm", on([0, 3], OFFICE)),
        ("hours", "Mon-Wed", on(range(3))),
        ("days", "daily except Sunday", on(range(6))),
        ("days", "closed Mondays", on(range(1, 7))),
        ("hours", "Closed Sunday, Mon-Sat 9am-5pm", on(range(6), OFFICE)),
        ("hours", "Closed Sun & Mon. Tue-Sat 9-5", on(range(1, 6), OFFICE)),
        ("hours", "Fermé le lundi, du mardi au samedi 9h-17h", on(range(1, 6), OFFICE)),
        ("hours", "Ruhetag Montag, Di-So 9-17", on(range(1, 7), OFFICE)),
        ("days", "Closed Mon, open Tue-Fri", on(range(1, 5))),
        ("hours", "Mo-Di 9-12 Uhr und Di 14-17 Uhr", {0: ((9, 12),), 1: SPLIT}),
        ("hours", "Mon 09:00-12:00, 02:00-05:00", {0: SPLIT}),
        ("hours", "Sat 10-12 am", {5: ((10, 12),)}),
        ("Days|Hours", "Tue; Sat|2pm-5pm; 9am-12pm", {1: ((14, 17),), 5: ((9, 12),)}),
        ("Days|Hours", "Tue, Sat|9-12, 2-5", on([1, 5], SPLIT)),
        ("Tag|Uhrzeit", "Montag|9.00 - 17.00 Uhr", {0: OFFICE}),
        ("Mon|Tue|Wed", "9-17|00:00-00:00|9-17", on([0, 2], OFFICE)),
        ("Lundi|Mardi|Mercredi", "O|N|O", on([0, 2])),
        ("月|火|水", "○|×|○", on([0, 2])),
        ("Mon|Tue|Wed", "N|N|N", {}),
        ("Day|Hours", "Wed|Tue 9-12", {}),
        ("hours", "closed Mon, 9-5", on(range(1, 7), OFFICE)),
        ("hours", "Sat closed, Sun 9-5", on([6], OFFICE)),
        ("hours", "Mon-Tue 9-17 (closed 12-14)", on([0, 1], SPLIT)),
        ("hours", "Mon-Tue 9-17, Tue closed 12-14", {0: OFFICE, 1: SPLIT}),
        ("hours", "Mo 09:00-17:00; Mo 12:00-14:00 off", {0: SPLIT}),
        ("hours", "closed", {}),
        ("Öffnungszeiten", "Di bis Mi von 9 bis 12 Uhr und 14 bis 17 Uhr", on([1, 2], SPLIT)),
        ("Horaires", "du lundi au mardi de 9h à 12h et de 14h à 17h", on([0, 1], SPLIT)),
        ("Horario", "L-V 9:00 a 17:00", on(range(5), OFFICE)),
        ("Orario", "lunedì e giovedì dalle 9 alle 17", on([0, 3], OFFICE)),
        ("Horário", "segunda-feira a quarta-feira, das 9h às 17h", on(range(3), OFFICE)),
        ("Openingstijden", "ma t/m wo 9.00-17.00 uur", on(range(3), OFFICE)),
        ("Godziny otwarcia", "pn-pt 9-17", on(range(5), OFFICE)),
        ("Aukioloajat", "ma-pe klo 9-17", on(range(5), OFFICE)),
        ("Часы работы", "пн-ср с 9:00 до 17:00", on(range(3), OFFICE)),
        ("営業時間", "月～金 9時～17時", on(range(5), OFFICE)),
        ("营业时间", "周一至周三 9:00-17:00", on(range(3), OFFICE)),
        ("요일", "월요일, 목요일", on([0, 3])),
        ("Gün", "Çarşamba", on([2])),
        ("Mon|Tue|Wed|Thu|Fri", "1|0|0|x|", on([0, 3])),
        ("M|T|W|T|F|S|S", "|✓||||Y|no", on([1, 5])),
        ("Mo|Di|Mi", "9-17|geschlossen|9-12, 14-17", {0: OFFICE, 2: SPLIT}),
        (
            "Mon open|Mon close|Tue open|Tue close|Wed open|Wed close",
            "09:00|17:00|||closed|",
            {0: OFFICE},
        ),
        ("opens|closes|lunch", "9|17|12-14", on(range(7), SPLIT)),
        ("opens|closes|lunch from|lunch to", "9|17|12:00|14:00", on(range(7), SPLIT)),
        ("opens|closes|opens 2|closes 2", "9|12|2|5", on(range(7), SPLIT)),
        ("hours|Ruhetag", "9-17|Mittwoch", on([0, 1, 3, 4, 5, 6], OFFICE)),
        ("from|to", "09:00|17:00", on(range(7), OFFICE)),
        ("day|time_arrive|time_depart", "Mondays|09:00:00Z|17:00:00Z", {0: OFFICE}),
        ("remarks", '"By the gate\nTuesdays 9.00 - 17.00"', {1: OFFICE}),
    ],
)
def test_days_and_hours_are_kept(hours_of, header, cell, wanted):
    assert hours_of(table_with(header, cell)) == wanted


def test_the_rest_of_a_column_shows_its_language(hours_of):
    assert hours_of(table_with("day", "Di", "Mi", "Fr")) == on([1])
    assert hours_of(table_with("day", "Di", "Lu", "Je")) == on([6])


def test_options_fill_only_what_a_row_does_not_say(hours_of):
    options = {"days": "Mon-Tue", "opens": 9, "closes": 17}
    assert hours_of(table_with("hours", "Tu-We 6-20"), **options) == {1: ((6, 20),)}
    assert hours_of(table_with("lunch", "12-14"), **options) == on([0, 1], SPLIT)


@pytest.mark.parametrize(
    ("cell", "wanted"),
    [
        (
            "Mo-Tu 09:00-18:00; Sa 10:00-15:00; Jun-Aug Sa off; Jul Mo-Tu 09:00-17:00",
            on([0, 1], ((9, 18),)) | {5: ((10, 15),)},
        ),
        ("Mo 09:00-12:00; 14:00-17:00; Tu 09:00-17:00", {0: ((14, 17),), 1: OFFICE}),
        ("Mo 9:00-5:00; Tu 9:00-5:00", on([0, 1], OFFICE)),
    ],
)
def test_a_map_s_usual_hours_go_by_its_own_rules(hours_of, cell, wanted):
    assert hours_of(table_with("opening_hours", cell)) == wanted


def test_a_season_is_read_and_an_unreadable_cell_is_named(read):
    cells = ("Mo-Fr 9-12", "Apr-Oct Mo 09:00-12:00", "ask next door", "sunrise-sunset", "Mo 9-12")
    table = read(table_with("opening_hours", *cells))
    assert table.sites[1].hours[0] == ((9 * 3600, 12 * 3600),)
    (unread,) = table.reading.caveats
    assert "is not used, for 's2', 's3'. Line 4 has 'ask next door'" in unread
    assert table.sites[1].contract.hours.rules == cells[1]


@pytest.mark.parametrize(
    ("header", "cells", "days"),
    [
        ("every|Day", ["monthly|Friday (third)"], [18]),
        ("every|Day", ["monthly|1st Wed"], [2]),
        ("every|Day", ["7|Tuesday, 3rd Saturday"], [1, 8, 15, 19, 22]),
        ("every|Day", ["7|3rd Sat and every Tue"], [1, 8, 15, 19, 22]),
        ("every|Day", ["7|火・第3土曜日"], [1, 8, 15, 19, 22]),
        ("every|hours", ["7|Sa[3],Tu 09:00-12:00"], [1, 8, 15, 19, 22]),
        ("every|hours", ["7|Tu,Sa[3] 09:00-12:00"], [1, 8, 15, 19, 22]),
        ("every|Day", ["monthly|1st Mon & Wed"], [0, 2]),
        ("every|Day", ["monthly|Mon, Wed (2nd)"], [7, 9]),
        ("every|Day", ["monthly|Mon (1st), Wed (2nd)"], [0, 9]),
        ("every|Day", ["monthly|Friday, 3rd"], [18]),
        ("every|Day", ["monthly|1st, 2nd & 4th Mon"], [0, 7, 21]),
        ("every|Day", ["monthly|Mon 1st & 3rd"], [0, 14]),
        ("every|Day", ["14|1st & 3rd Monday"], [0, 14]),
        ("every|Day", ["monthly|last Friday of the month"], [25]),
        ("every|Tag", ["monatlich|jeden 2. Dienstag im Monat"], [8]),
        ("every|hours", ["14|Mo[1] 10:00-12:00; We[3] 10:00-12:00"], [0, 16]),
        ("備考", ["第2・第4金曜　14：30～15：00"], [11, 25]),
        ("every|B|Day", ["twice monthly|2nd & 4th|Tuesday"], [8, 22]),
        ("week|day", ["2|Monday", "1|Friday"], [7]),
        ("week|day", ["2.0|Monday", "1.0|Friday"], [7]),
        ("every|week|day", ["monthly|2|Monday", "monthly|1|Friday"], [7]),
        ("every|route|day", ["14|Monday Week 2|Monday"], [7]),
        ("every|Woche|Tag", ["14|gerade|Montag"], [7]),
        ("every|Day|Date", ["14|Monday|2026-12-28"], [7]),
        ("frequency", ["FREQ=WEEKLY;INTERVAL=2;BYDAY=MO,TH"], [0, 3]),
    ],
)
def test_the_week_is_kept_too(hours_of, header, cells, days):
    assert list(hours_of(table_with(header, *cells), every=None)) == days


def test_the_weeks_of_a_month_start_in_step_with_the_calendar(read, hours_of):
    text = table_with("every|Day", "monthly|1st Monday")
    assert list(hours_of(text, first_day=date(2027, 1, 20))) == [14]  # That is 1 February.
    assert not prepare(read(text), first_day=MONDAY).terms.caveats


def test_guessed_weeks_give_way_to_a_period(read):
    table = read(table_with("week|day", "1|Monday", "2|Monday"), every=7)
    assert [(site.every_days, site.turns) for site in table.sites] == [(7, None)] * 2
    assert "'week' looks like days and was not used" in table.reading.caveats[0]


@pytest.mark.parametrize(
    ("header", "cells", "kind"),
    [
        ("Abfuhr", ["Montag", "Freitag"], "days"),
        ("Market day no", ["2", "5"], "days"),
        ("Day", ["whenever", "ask", "TBD"], "days"),
        ("notes", ["red door", "closed on Mondays", ""], "days"),
        ("notes", ["red door", "gate locked 12:00-13:00", ""], "hours"),
        ("slot", ["09:30", "14:00"], "hours"),
        ("Gross weight", ["120", "80"], "loads"),
        ("contents", ["120 kg", "80 kg"], "loads"),
        ("Relief driver", ["A", "B"], "crews"),
        ("address", ["12-14 Sunday Lane", "Mar 3"], None),
        ("phone", ["047-320-3346", "047-320-3347"], None),
        ("Sales per day", ["4", "120"], None),
        ("updated", ["2025-03-31 09:30:00", "2025-04-01T10:00:00-05:00"], None),
        ("state", ["WA", "MA", "MO"], None),
        ("colour", ["red", "green"], None),
    ],
)
def test_an_unused_column_that_looks_like_a_rule_is_a_caveat(read, header, cells, kind):
    caveats = read(table_with(header, *cells)).reading.caveats
    wanted = [f"{header!r} looks like {kind} and was not used"] * bool(kind)
    assert [caveat[: len(wanted[0])] if wanted else caveat for caveat in caveats] == wanted


@pytest.mark.parametrize(
    "header", ["Last Inspection Date", "Date of last collection", "Last emptied"]
)
def test_other_names_for_the_last_visit(read, header):
    assert read(table_with(header, "12/13/2026")).sites[0].last_visit == date(2026, 12, 13)


@pytest.mark.parametrize(
    ("wrong", "hint"),
    [("44.25,79.30", "longitude seems to have lost its"), ("-44.25,-79.30", "gained a minus")],
)
def test_a_wrong_sign_is_pointed_out(read, wrong, hint):
    with pytest.raises(InputError, match=hint) as raised:
        read(f"lat,lon\n44.17,-79.29\n44.18,-79.28\n44.21,-79.36\n{wrong}")
    assert "allow_far" not in str(raised.value)


PIECES = st.sampled_from(
    [
        *[
            "Mo",
            "Tu",
            "Su",
            "Di",
            "月",
            "第2",
            "week",
            "1st",
            "[1]",
            "PH",
            "off",
            "closed",
            "except",
            "lunch",
            "Jun",
            "odd",
            "daily",
            "last",
        ],
        *[
            "9-5",
            "22:00-06:00",
            "12-12",
            "24:00-24:00",
            "0-0",
            "24/7",
            "1",
            "2",
            "13",
            "x",
            "FREQ=WEEKLY",
            "BYDAY=5MO",
            "INTERVAL=0",
        ],
        *(" ", " ", ";", ",", "-", "(", ")", "\ue201", "2027-01-04", "every other", "3 a month"),
    ]
)
HEADERS = "every|days|hours|opening_hours|week|lunch|closed|date|Mon|Tue|Wed|opens|closes|notes"


@pytest.mark.slow
@settings(max_examples=400)
@given(
    header=st.lists(st.sampled_from(HEADERS.split("|")), min_size=1, max_size=4, unique=True),
    rows=st.lists(
        st.lists(st.lists(PIECES, max_size=5).map(" ".join), min_size=4, max_size=4),
        min_size=1,
        max_size=2,
    ),
)
def test_any_words_for_days_and_hours(read, header, rows):
    cells = ("|".join(row[: len(header)]) for row in rows)
    pose_or_refuse(read, table_with("|".join(header), *cells))


@pytest.mark.parametrize(("header", "caveats"), [("Floor|day|x", 0), ("B|x|day", 1)])
def test_a_bare_ordinal_is_not_taken_for_a_week_on_its_own(read, header, caveats):
    table = read(table_with(header, "2nd|Mon|" if caveats == 0 else "2nd||Mon"), every=28)
    assert (table.sites[0].turns, len(table.reading.caveats)) == (None, caveats)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Closed hours", "Mon-Fri 12:00-13:00"),
        ("Do not deliver", "Mon-Fri 12:00-13:00"),
        ("Sperrzeiten", "Mo-Fr 12:00-13:00"),
        ("Lunch", "11:30-12:30"),
        ("Start|End", "0930|0945"),
        ("Début|Fin", "9h|12h"),
        ("FromHour|ToHour", "8|10"),
        ("Week1|Week2", "1|0"),
        ("Mo|Di|Mi|Do|Fr", "vorm.|nachm.|vorm.|vorm.|vorm."),
        ("trashday", "TH"),
        ("Delivery slot", "AM"),
        ("Remarques", "fermé le lundi"),
        ("folder", "Monday route"),
        ("collection_times", "Mo-Fr 17:00; Sa 12:00"),
    ],
)
def test_a_doubtful_column_is_not_used_and_is_named(read, header, cell):
    table = read(table_with(header, cell), every=7)
    site = table.sites[0]
    assert (site.days, site.hours, site.opens) == (None, None, None)
    assert repr(header.split("|")[0]) in " ".join(table.reading.caveats)


def test_a_grid_whose_x_is_north_asks_which_column_is_which(read):
    text = "name,X,Y\nWarsaw,486786,637231"
    with pytest.raises(InputError, match="easting or the northing"):
        read(text, every=7, crs=2180)
    site = read(text, every=7, crs=2180, columns={"x": "Y", "y": "X"}).sites[0]
    assert site.position == pytest.approx((52.23, 21.01), abs=0.01)
