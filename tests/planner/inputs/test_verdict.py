"""No column that could be a rule is passed over in silence, and plain facts raise no doubt."""

import io

import openpyxl
import pytest

import ihrrp_jax as ir
from ihrrp_jax.planner.outputs.words import all_well_text
from tests.planner.stages import prepare

SITES = [{"name": name, "lat": 52.21 + i / 100, "lon": -1.31} for i, name in enumerate("ABC")]
RULES = {
    "dates": {
        "Warranty end": ["2027-06-30", "", "2028-01-31"],
        "Laufzeit": ["30.06.2027", "31.12.2027", ""],
        "Next Billing Date": ["3/14/27", "4/1/27", "4/20/27"],
        "Go-live": ["1 Mar 2027", "15 April 2027", ""],
        "Served": ["May-Sep", "15 Apr - 15 Oct", "all year"],
        "Periodo del año": ["summer", "winter", ""],
        "Report due": ["soon", "", ""],
        "Remark": ["red door", "ends March 2027", "dog"],
        "Comment": ["", "by appointment", ""],
        "Fin de garantie": ["15 janv. 2027", "1 déc. 2027", ""],
        "Baja": ["15 de enero de 2027", "", ""],
        "Planned start": ["w/c 15 March", "1/27", ""],
        "Prüfung": ["KW 12", "KW 30", ""],
        "Wartungsmonate": ["1,4,7,10", "", ""],
        "Passage": ["avril à octobre", "toute l'année", "libre"],
        "Term": ["2029-12-31", "ongoing", "tbc"],
        "Lease ends": ["47492", "47500", ""],
        "Sales season": ["May-Sep", "", ""],
        "Price agreed to": ["2027-06-30", "2027-06-30", "open"],
    },
    "days": {"Sales visit day": ["Mon", "Tue", "Fri"], "Travel notes": ["closed Mondays", "", ""]},
    "hours": {
        "ETA": ["9:30", "14:00", ""],
        "Best": ["morning", "afternoon", "morning"],
        "Sales call time": ["09:00", "14:00", ""],
        "Updated opening hours": ["08:00-12:00", "", ""],
        "Turno": ["mañana", "tarde", ""],
        "Anlieferung": ["ab 14 Uhr", "", ""],
        "Entry": ["09:00", "any", "ask"],
    },
    "yes or no": {
        "Escort": ["yes", "no", "no"],
        "Key held": ["x", "", ""],
        "VIP": ["1", "0", "0"],
        "Phone ahead": ["yes", "no", ""],
        "Guide": ["yes", "ask", "sometimes"],
    },
    "counts or limits": {
        "people needed": ["1", "2", "3"],
        "Nº operarios": ["2", "1", "2"],
        "Hands": ["2", "1", "2"],
        "No. of cleaners": ["2", "1", "2"],
        "Max height": ["low", "", ""],
        "Clearance": ["2.4 m", "3 m", ""],
        "Note": ["", "takes two people", ""],
    },
    "rules": {
        "Notes": ["dog", "Not before 10", ""],
        "Bemerkung": ["Hund", "nur freitags", "Tor 2"],
        "Remarques": ["après 14h", "chien", ""],
        "Observaciones": ["perro", "solo por la tarde", "llamar"],
    },
    "periods": {"Deep clean": ["quarterly", "monthly", "2 weeks"]},
    "a status": {
        "Stage": ["won", "on hold", "won"],
        "État": ["actif", "résilié", ""],
        "Status": ["gold", "silver", "gold"],
    },
}
FACTS = {
    "Address": ["12 May Street", "4 Winter Lane", "9 High Road"],
    "Brand": ["Acme", "Zenith", "Acme"],
    "Postcode": ["1439", "1440", "1439"],
    "Customer no": ["17", "4", "250"],
    "Account": ["100234", "100871", "204511"],
    "House number": ["2", "14", "2"],
    "Phone": ["020 7946 0001", "", "020 7946 0002"],
    "Téléphone": ["01.99.00.12.34", "", "01.99.00.12.35"],
    "Contract no": ["47492", "45100", "51002"],
    "Updated at": ["2024-01-05T10:15:00Z", "2024-02-06 09:00", ""],
    "Kundennummer": ["1043", "87", "904"],
    "Département": ["75", "92", "75"],
    "Preis": ["45,00", "60,00", ""],
    "Town": ["March", "March", "Ely"],
    "Equipment make": ["Acme", "Zenith", ""],
    "Created": ["2024-01-05", "2024-02-06", "2025-03-07"],
    "Price": ["12", "15", "12"],
    "Notes": ["ring twice", "key at the neighbour's", ""],
}


def with_column(rows, header, cells):
    return [row | {header: cell} for row, cell in zip(rows, cells, strict=False)]


@pytest.mark.parametrize(
    ("kind", "header"), [(kind, header) for kind, own in RULES.items() for header in own]
)
def test_a_column_that_could_be_a_rule_is_a_caveat(kind, header):
    table = ir.read_sites(with_column(SITES, header, RULES[kind][header]), every=7)
    (caveat,) = (notice for notice in table.reading.findings if notice.is_caveat)
    assert (caveat.table, caveat.column, caveat.facts["kind"]) == ("sites", header, kind)


@pytest.mark.parametrize("header", FACTS)
def test_a_plain_fact_is_none(header):
    assert not ir.read_sites(with_column(SITES, header, FACTS[header]), every=7).reading.caveats


@pytest.mark.parametrize(
    ("header", "cell", "is_rule"),
    [
        ("max stops", "12", False),
        ("max stops per week", "60", True),
        ("Max km (Woche)", "500", True),
        ("Travel radius km", "40", True),
        ("Holiday", "4-8 Jan", True),
        ("Territory", "North", True),
        ("Vehicle", "Box van", False),
        ("Range", "150 km", True),
        ("Licence until", "2027-05-01", True),
        ("Fridge", "yes", True),
        ("Make", "Acme", False),
        ("Plate", "AB12 CDE", False),
    ],
)
def test_the_same_holds_for_crews(header, cell, is_rule):
    fleet = [{"name": "Van", "days": "Mon-Fri", header: cell}]
    caveats = [n for n in prepare(SITES, every=7, fleet=fleet).terms.findings if n.is_caveat]
    assert [(notice.table, notice.column) for notice in caveats] == [("crews", header)] * is_rule


def test_a_caveat_takes_the_place_of_the_verdict():
    options = {"every": 7, "iterations": 50}
    plain, timed = (
        ir.plan(with_column(SITES, "next visit", [cell, "", ""]), first_day="2030-01-07", **options)
        for cell in ("2030-01-08 00:00", "2030-01-08 morning")
    )
    assert all_well_text(plain) == "Every site is visited on time."
    assert "on time" not in all_well_text(timed) and "Only the date" in timed.terms.caveats[0]


def test_a_depot_that_is_not_always_open_is_a_caveat():
    depot = {"name": "Depot", "lat": 52.2, "lon": -1.3, "days": "Thu", "opens": "10:00"}
    found = ir.read_sites(
        [depot, *with_column(SITES, "days", ["Mon"] * 3)], every=7
    ).reading.findings
    assert [(n.column, n.facts["names"]) for n in found] == [
        ("days", ["Depot"]),
        ("opens", ["Depot"]),
    ]


def test_a_sheet_of_staff_that_is_not_used_is_a_caveat():
    book = openpyxl.Workbook()
    for row in (SITES[0], *(site.values() for site in SITES)):
        book.active.append(list(row))
    staff = book.create_sheet("Staff")
    for row in (["name", "days"], ["Van", "Fri"]):
        staff.append(row)
    book.save(content := io.BytesIO())
    caveats = {
        fleet: prepare(content.getvalue(), every=7, fleet=fleet).terms.caveats
        for fleet in (None, "none", "Staff")
    }
    assert "fleet='Staff' uses it" in caveats.pop(None)[0] and not any(caveats.values())


@pytest.mark.parametrize("days", ["Fri AM", "Mon am, Thu", "Fri (am)"])
def test_a_part_of_a_day_is_not_taken_for_the_whole(days):
    with pytest.raises(ir.InputError, match="'days'"):
        ir.read_sites(with_column(SITES, "days", [days, "am Montag", "Tue am 9-11"]), every=7)
    assert ir.read_sites(with_column(SITES, "days", ["am Montag", "Tue am 9-11"]), every=7).sites


def test_a_rate_that_cannot_keep_its_weekdays_is_a_caveat():
    plan = ir.plan(SITES[:1], every="3 a month", same_days=True, iterations=50)
    assert plan.terms.caveats == ("Visits do not keep to the same weekdays for 'A'.",)
