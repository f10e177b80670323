"""What goes from a table to the crews, and what stays in the office."""

import io

import pytest
from xlsxwriter import Workbook

from ihrrp_jax import InputError, read_sites
from ihrrp_jax.planner.inputs.sites.details import Details


def read(cells, **settings):
    row = {"name": "Quay", "lat": 53.35, "lon": -6.28} | cells
    return read_sites([{key: own for key, own in row.items() if own}], every="weekly", **settings)


def details(cells, **settings):
    return read(cells, **settings).sites[0].details


@pytest.mark.parametrize(
    "header",
    [
        "Tel.",
        "Mobile",
        "Telefon",
        "Phone 2",
        "Contact number",
        "Tel.-Nr.",
        "N° de téléphone",
        "電話",
    ],
)
def test_headers_of_phones(header):
    assert details({header: "089 123456"}) == Details(phone="089 123456")


@pytest.mark.parametrize(
    "header",
    ["Remarks", "Instructions", "Bemerkungen", "Notes (for driver)", "Observaciones", "備考"],
)
def test_headers_of_notes(header):
    assert details({header: "Ring twice"}) == Details(notes="Ring twice")


@pytest.mark.parametrize(
    "header",
    [
        *("Access code", "Key safe", "Alarm PIN", "Phone PIN", "Gate", "Gate no", "Fax", "pH"),
        *("Internal notes", "Notes (internal)", "Office notes", "Access notes", "Interne Notiz"),
        *("Billing address", "Billing phone", "Email address", "Rechnungsadresse", "Price"),
    ],
)
def test_other_columns_stay_out(header):
    table = read({"Address": "1 Quay St", header: "Box 471147"})
    assert table.sites[0].details == Details("1 Quay St")
    assert table.reading.shown == ["'Address'"]
    assert table.reading.ignored[0].startswith(repr(header))


def test_a_phone_has_digits():
    assert details({"Mobile": "yes"}) == Details()


def test_several_columns_are_joined():
    cells = {"Tel": "089 1234", "Mobile": "0171 234", "Phone 2": "n/a", "Note": "A", "Remark": "B"}
    assert details(cells) == Details(phone="089 1234, 0171 234", notes="A\nB")


def test_an_address_is_composed_and_does_not_repeat_the_name():
    parts = {"Gate": "Storgata", "Husnr": "7", "Postnr": "0155", "Poststed": "Oslo"}
    assert details(parts).address == "Storgata 7, 0155 Oslo"
    assert details({"name": "", "Address": "1 Quay St"}).address == ""
    assert (
        details({"name": "", "Address": "1 Quay St", "Town": "Cork"}).address == "1 Quay St, Cork"
    )


def test_roles_are_set_and_turned_off():
    cells = {"Address": "1 Quay St", "Phone": "089 123456", "Notes": "Owes us", "Info": "Ring"}
    columns = {"address": "", "phone": "", "notes": "Info"}
    assert details(cells, columns=columns) == Details(notes="Ring")


@pytest.mark.parametrize(("header", "columns"), [("Notes", {}), ("Info", {"notes": "Info"})])
def test_notes_may_still_hide_a_rule(header, columns):
    reading = read({header: "Never in the morning"}, columns=columns).reading
    assert reading.caveats[0].startswith(f"{header!r} looks like rules")
    assert not reading.ignored


@pytest.mark.parametrize("show", ["floor, Size, cm", ["Floor", "Size, cm"], "4,5,floor,notes"])
def test_chosen_columns(show):
    found = details({"Floor": "2nd", "Size, cm": "big", "PIN": "4711", "Notes": "Hi"}, show=show)
    assert found == Details(notes="Hi", others=(("Floor", "2nd"), ("Size, cm", "big")))


def test_an_unknown_column_gets_a_suggestion():
    with pytest.raises(InputError, match=r"show='Flor'.*Did you mean 'Floor'"):
        read({"Floor": "2nd"}, show="Flor")


def test_numbers_from_a_workbook():
    numbers = {"General": 491712345678, "0.00E+00": 491712345678, "0.00": 4155550123}
    numbers |= {"00000000000": 1712345678, "+0": 491712345678, "(000) 000-0000": 4155550123}
    with Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "lat", "lon", "phone"])
        for r, (code, number) in enumerate(numbers.items(), 1):
            sheet.write_row(r, 0, [f"s{r}", 53.35, -6.28 + r / 100])
            sheet.write_number(r, 3, number, book.add_format({"num_format": code}))
    assert [site.details.phone for site in read_sites(content.getvalue(), every=7).sites] == [
        *("491712345678", "491712345678", "4155550123"),
        *("01712345678", "+491712345678", "(415) 555-0123"),
    ]
