"""A workbook of any kind reads as what it shows."""

import io
import re
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import MAC_EPOCH

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.clock import SPREADSHEET_EPOCH
from ihrrp_jax.planner.formats.number_formats import shown
from tests.planner.inputs.sites.test_limits import damaged, pose_or_refuse, rewritten
from tests.planner.stages import travel_times

HOUR = 3600
HEADER = ["name", "lat", "lon"]
QUAY, PIER = ["Quay", 53.3496, -6.2782], ["Pier", 53.3401, -6.2601]


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (14.1, "0.00", "14.10"),
        (2, '0 "weeks"', "2 weeks"),
        (1, '[=1]0\\ "week";0\\ "weeks"', "1 week"),
        (1.5, '0.0 "h"', "1.5 h"),
        (0.05, "0%", "5%"),
        (2.5, "0", "3"),
        (0.5, "#.##", "0.5"),
        (3, "0.##", "3"),
        (830, "00\\:00", "08:30"),
        (42, "00000", "00042"),
        (-1200.5, "#,##0.00_);[Red](#,##0.00)", "-1200.50"),
        (1200.5, "[$€-407] #,##0.00", "€ 1200.50"),
        (12, 'General" kg"', "12 kg"),
        (1234.5, "0.00E+00", "1234.5"),
        (7, "@", "7"),
        (5 / 24, "h:mm", "5:00"),
        (5 / 24, "hh:mm:ss", "05:00"),
        (17 / 24, "[$-409]h:mm\\ AM/PM;@", "5:00 PM"),
        (0.5, "h AM/PM", "12:00 PM"),
        (1, "h:mm", "0:00"),
        (1, "[h]:mm", "24:00"),
        (5 / 1440, "mm:ss", "0:05"),
        (45747, "d/m/yy", "2025-03-31"),
        (45747.5, "m/d/yy h:mm", "2025-03-31 12:00"),
        (45747, "dddd", "Mon"),
    ],
)
def test_what_a_format_shows(value, code, text):
    assert shown(float(value), code, SPREADSHEET_EPOCH)[0] == text


@settings(max_examples=500)
@given(st.floats(), st.text('0#?.,%;"\\_*[]<=1$-/ dhmsyE+@AMP', max_size=12))
def test_any_format_shows_something(value, code):
    assert isinstance(shown(value, code, SPREADSHEET_EPOCH)[0], str)


def split(cell):
    return cell if isinstance(cell, tuple) else (cell, "General")


def xlsx(rows, *, hidden=(), merged=None, is_1904=False):
    """Cells are values, or a value and its format. Rows and columns count from 0."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    if is_1904:
        book.epoch = MAC_EPOCH
    for r, row in enumerate(rows, start=1):
        book.active.row_dimensions[r].hidden = r - 1 in hidden
        for c, cell in enumerate(row, start=1):
            value, code = split(cell)
            book.active.cell(r, c, value).number_format = code
    if merged:
        top, bottom, left, right = (i + 1 for i in merged)
        book.active.merge_cells(None, top, left, bottom, right)
    book.save(content)
    return content.getvalue()


def xls(rows, *, hidden=(), merged=None, is_1904=False):
    book, content = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = is_1904
    sheet = book.add_sheet("Sheet")
    for r, row in enumerate(rows):
        sheet.row(r).hidden = r in hidden
        for c, cell in enumerate(row):
            value, code = split(cell)
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=code))
    if merged:
        sheet.merge(*merged)
    book.save(content)
    return content.getvalue()


def ods_of(body):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        xml = f"<office:document-content><office:spreadsheet>{body}"
        archive.writestr("content.xml", f"{xml}</office:spreadsheet></office:document-content>")
    return content.getvalue()


def ods_rows(rows, hidden=(), merged=None):
    def cell(r, c, value, code):
        is_top = merged and (r, c) == merged[::2]
        settings = f' table:number-rows-spanned="{merged[1] - r + 1}"' if is_top else ""
        if not isinstance(value, str):
            settings += f' office:value-type="float" office:value="{value}"'
            value = shown(float(value), code, SPREADSHEET_EPOCH)[0].replace(".", ",")
        note = "<office:annotation><text:p>a comment</text:p></office:annotation>"
        return f"<table:table-cell{settings}>{note}<text:p>{value}</text:p></table:table-cell>"

    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    return "".join(
        f'<table:table-row table:visibility="{"filter" if r in hidden else "visible"}">'
        + "".join(cell(r, c, *split(each)) for c, each in enumerate(row))
        + f"{padding}</table:table-row>"
        for r, row in enumerate(rows)
    )


def ods(rows, *, hidden=(), merged=None, is_1904=False, more=""):
    epoch = '<table:null-date table:date-value="1904-01-01"/>' * is_1904
    rest = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/>'
    body = f"{ods_rows(rows, hidden, merged)}{more}{rest}</table:table-row>"
    return ods_of(f'{epoch}<table:table table:name="Sheet">{body}</table:table>')


KINDS = pytest.mark.parametrize("kind", [xlsx, xls, ods])


@KINDS
@pytest.mark.parametrize(
    ("header", "cells", "text"),
    [
        ("opens,closes", [(1 / 24, "h:mm"), (5 / 24, "h:mm")], "1:00,5:00"),
        ("opens,closes", [(1 / 24, "hh:mm"), (5 / 24, "hh:mm")], "01:00,05:00"),
        ("opens,closes", [(9 / 24, "h:mm"), (1, "h:mm")], "9:00,0:00"),
        ("opens,closes", [(22 / 24, "h:mm"), (30 / 24, "h:mm")], "22:00,6:00"),
        ("every,service", [(2, '0 "weeks"'), (1.5, '0.0 "h"')], "2 weeks,1.5 h"),
        ("every,service", [(6.6, "0"), (45 / 1440, "[h]:mm")], "7,0:45"),
    ],
)
def test_a_sheet_is_the_same_as_its_csv(read, kind, header, cells, text):
    (site,) = read(kind([[*HEADER, *header.split(",")], [*QUAY, *cells]])).sites
    assert site == read(f"name,lat,lon,{header}\nQuay,53.3496,-6.2782,{text}").sites[0]


@pytest.mark.parametrize("kind", [xlsx, xls])
def test_decimals_may_be_a_time_of_day(read, kind):
    rows = [[*HEADER, "opens", "closes"], [*QUAY, (13.45, "0.00"), (14.1, "0.00")]]
    (site,) = read(kind(rows)).sites
    assert (site.opens, site.closes) == (13 * HOUR + 45 * 60, 14 * HOUR + 10 * 60)


@KINDS
def test_a_percentage_is_no_fee(read, kind):
    with pytest.raises(InputError, match="'late' is '5%'"):
        read(kind([[*HEADER, "late"], [*QUAY, (0.05, "0%")]]))


@KINDS
def test_positions_and_travel_times_keep_the_digits_that_are_not_shown(read, save, kind):
    table = read(kind([HEADER, ["Depot", (53.3496, "0.0"), (-6.2782, "0.0")], PIER]))
    assert table.depot.position == (53.3496, -6.2782)
    times = kind([["min", "Depot", "Pier"], ["Depot", 0, (4.4, "0")], ["Pier", (5.5, "0"), 0]])
    assert travel_times(table, matrix=save(times, "t")).seconds.tolist() == [[0, 264], [330, 0]]


@KINDS
def test_a_number_of_a_day_counts_from_the_workbook_s_epoch(read, kind):
    content = kind([[*HEADER, "last visit"], [*QUAY, 44914]], is_1904=True)
    assert read(content).sites[0].last_visit == date(2026, 12, 20)


@KINDS
def test_a_merged_block_speaks_for_each_of_its_rows(read, kind):
    rows = [[*HEADER, "days", "note"], [*QUAY, "Tue"], PIER, ["Dock", 53.35, -6.25]]
    assert [site.days for site in read(kind(rows, merged=(1, 2, 3, 4))).sites] == [(1,), (1,), None]


@KINDS
def test_hidden_rows_are_counted_and_can_be_left_out(read, kind):
    content = kind([HEADER, QUAY, PIER], hidden=[2])
    table = read(content)
    assert len(table.sites) == 2
    assert "Hidden rows (1) are planned too, such as row 3" in table.reading.notices[0]
    assert [site.name for site in read(content, skip_hidden_rows=True).sites] == ["Quay"]


def test_formulas_without_a_value_are_named(read, save):
    rows = [[*HEADER, "service", "link"], [*QUAY, 45, "=A2"], [*PIER, "=D2", "=A3"]]
    with pytest.raises(InputError, match="formulas in D3 have no stored value"):
        read(xlsx(rows))
    rows[2][3] = 45
    assert "'link' was not read" in read(xlsx(rows)).reading.caveats[0]
    times = xlsx([["min", "Quay", "Pier"], ["Quay", 0, 4], ["Pier", "=C2", 0]])
    with pytest.raises(InputError, match="formulas in B3"):
        travel_times(read(xlsx(rows)), matrix=save(times, "t"))


@pytest.mark.parametrize("stored", [0, 45])
def test_a_zero_that_only_holds_the_place_of_a_value_is_none(read, stored):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER, "service"])
        sheet.write_row(1, 0, QUAY)
        sheet.write_formula(1, 3, "=40+5", None, stored)
    if stored:
        assert read(content.getvalue()).sites[0].service_seconds == 45 * 60
    else:
        with pytest.raises(InputError, match="formulas in D2"):
            read(content.getvalue())


def test_dates_and_times_in_an_open_document_do_not_depend_on_its_country(read):
    cells = (
        '<table:table-cell office:date-value="2025-04-03"><text:p>03/04/25</text:p>',
        '<table:table-cell office:time-value="PT00H05M00S"><text:p>05:00</text:p>',
        '<table:table-cell office:value="1200"><text:p>1.200</text:p>',
    )
    row = ods_rows([QUAY]).partition("<table:table-cell table:number-col")[0]
    more = row + "".join(f"{cell}</table:table-cell>" for cell in cells) + "</table:table-row>"
    (site,) = read(ods([[*HEADER, "last visit", "service", "pay"]], more=more)).sites
    assert (site.last_visit, site.service_seconds, site.pay) == (date(2025, 4, 3), 300, 1200)


@pytest.mark.parametrize(
    ("rows", "columns", "text", "message"),
    [
        (10**9, 1, "x", "limit of"),
        (1, 10**9, "x", "limit of"),
        (10**4, 100, "x" * 999, "MB of text"),
    ],
)
def test_cells_that_repeat_too_often_are_refused(read, rows, columns, text, message):
    more = (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell '
        f'table:number-columns-repeated="{columns}"><text:p>{text}</text:p></table:table-cell>'
        "</table:table-row>"
    )
    with pytest.raises(InputError, match=message):
        read(ods([HEADER, QUAY], more=more))


@pytest.mark.slow
def test_any_damage_to_a_workbook_of_each_kind(read, save):
    rows = [[*HEADER, "opens", "every"], [*QUAY, (0.4, "h:mm"), (2, '0 "weeks"')], PIER]
    options = {"hidden": [2], "merged": (1, 2, 3, 3)}
    contents = damaged(xls(rows, **options))
    for kind, parts in ((ods, ["content.xml"]), (xlsx, ["xl/styles.xml", "xl/workbook.xml"])):
        path = save(kind(rows, **options), kind.__name__)
        for part in parts:
            changes = damaged(zipfile.ZipFile(path).read(part))
            contents |= changes.map(lambda xml, p=path, n=part: rewritten(p, {n: lambda _: xml}))

    @settings(max_examples=400)
    @given(contents)
    def check(content):
        pose_or_refuse(read, content)

    check()


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/styles.xml", b'<fills count="2">', b'<fills count="3"><fill/>'),
        ("xl/styles.xml", b'<family val="2"', b'<family val="34"'),
        ("xl/styles.xml", b'<color theme="1"', b'<color rgb="red"'),
        ("xl/styles.xml", b"<cellStyle ", b'<cellStyle xxid="0" '),
        ("xl/worksheets/sheet1.xml", b"<sheetView ", b'<sheetView synchVertical="1" '),
        ("xl/workbook.xml", b"<workbookView ", b'<workbookView WindowWidth="1" '),
    ],
)
def test_the_looks_that_other_programs_write_do_no_harm(read, save, part, old, new):
    def changed(xml):
        assert old in xml
        return xml.replace(old, new)

    path = save(xlsx([[*HEADER, "opens"], [*QUAY, (0.375, "h:mm")]]), "book")
    assert read(rewritten(path, {part: changed})).sites[0].opens == 9 * HOUR


def test_a_workbook_in_the_strict_form_is_read(read, save):
    def strict(xml):
        usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
        return re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", xml)

    path = save(xlsx([HEADER, QUAY]), "book")
    parts = dict.fromkeys(zipfile.ZipFile(path).namelist(), strict)
    assert read(rewritten(path, parts)).sites[0].name == "Quay"
