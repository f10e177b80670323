"""Any bytes give a result or `InputError`, and what is too large is refused before it is loaded."""

import io
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ihrrp_jax.model.errors import InputError
from tests.planner.stages import prepare
from tests.planner.travel.test_travel import SITES, osrm_reply

SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["name", "lat", "lon"], ["Quay", 53.3496, -6.2782]]
TABLE = (
    b"name,lat,lon,every,service,pay,late,days,opens,closes,last visit\n"
    b"depot,53.3,-6.2\nA,53.31,-6.21,2 weeks,1h30,5,1,Mon-Wed,8:00,5 pm,2025-03-31\nB,53.32,-6.23\n"
)
HEADERS = [*TABLE.decode().split("\n")[0].split(","), "x", "y", "position", "hours", "wkt", ""]
CELLS = st.text(max_size=6) | st.sampled_from(
    [
        *(
            "",
            "0",
            "7",
            "-1",
            "1e99",
            "nan",
            "inf",
            "53.3496",
            "-6.2782",
            "139.9",
            "1,200",
            "714000",
        ),
        *(
            "53.3,-6.2",
            "POINT (1 2)",
            "POINT(1e99 0)",
            "9-5",
            "24:00",
            "Mon",
            "depot",
            "Total",
            "²",
        ),
        *("0001-01-01", "9999-12-31", "0 times a week", "9" * 400, "1.2.3", "٣", "#"),
    ]
)


def damaged(content):
    """The content with a few stretches replaced."""

    def apply(edits):
        result = content
        for place, length, new in edits:
            result = result[:place] + new + result[place + length :]
        return result

    new = st.binary(max_size=3) | CELLS.map(str.encode)
    edit = st.tuples(st.integers(0, len(content)), st.integers(0, 6), new)
    return st.lists(edit, max_size=3).map(apply)


def rewritten(path, changes):
    """A workbook's bytes with some parts changed."""
    result = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, changes.get(name, bytes)(old.read(name)))
    return result.getvalue()


def pose_or_refuse(read, content, matrix=None):
    with suppress(InputError):
        table = read(content)
        formulation = prepare(table, matrix=matrix)
        assert formulation.problem.num_nodes == len(table.sites) + 1


@pytest.mark.slow
@settings(max_examples=300)
@given(content=st.binary(max_size=60) | damaged(TABLE))
def test_any_bytes_as_a_table(read, content):
    pose_or_refuse(read, content)


@pytest.mark.slow
@settings(max_examples=300)
@given(
    header=st.lists(st.sampled_from(HEADERS), min_size=2, max_size=5),
    rows=st.lists(st.lists(CELLS, min_size=2, max_size=5), max_size=4),
    position=st.sampled_from([[], ["lat", "lon"], ["x", "y"], ["position"]]),
)
def test_any_cells(read, header, rows, position):
    pose_or_refuse(read, "\n".join(map("\t".join, [position + header, *rows])))


@pytest.mark.slow
@settings(max_examples=200)
@given(
    content=st.binary(max_size=40)
    | damaged(b",A,Depot,B\nA,0,4,\nDepot,3,0,5.5\nB,7,6,0")
    | damaged(osrm_reply([1, 0, 2]).encode())
)
def test_any_bytes_as_a_matrix(read, save, content):
    pose_or_refuse(read, SITES, save(content, "times"))


@pytest.mark.slow
def test_any_damage_to_a_workbook(read, workbook):
    path = workbook(Sites=ROWS)
    sheets = damaged(zipfile.ZipFile(path).read(SHEET))
    repacked = sheets.map(lambda xml: rewritten(path, {SHEET: lambda _: xml}))

    @settings(max_examples=150)
    @given(damaged(path.read_bytes()) | repacked)
    def check(content):
        pose_or_refuse(read, content)

    check()


def with_row(row):
    return {SHEET: lambda xml: xml.replace(b"</sheetData>", row + b"</sheetData>")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda: b" " * 2**27, "unpacks to 128 MB"),
        (lambda: b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>', "row 1,048,576"),
        (lambda: b'<row r="1000000">' + b"<c><v>1</v></c>" * 99 + b"</row>", "row 1,000,000"),
    ],
)
def test_a_huge_workbook_is_refused(read, workbook, row, message):
    with pytest.raises(InputError, match=message):
        read(rewritten(workbook(Sites=ROWS), with_row(row())))


def test_a_long_text_in_many_cells_is_refused(read, tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "long.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["x" * 30_000] * 5_000)
    with pytest.raises(InputError, match="MB of text"):
        read((tmp_path / "long.xlsx").read_bytes())


def test_formatting_to_the_end_of_a_sheet_is_no_fault(read, workbook):
    styled = with_row(b'<row r="1048576"><c r="XFD1048576" s="0"/></row>')[SHEET]
    changes = {SHEET: lambda xml: styled(xml).replace(b"A1:C2", b"A1:XFD1048576")}
    assert len(read(rewritten(workbook(Sites=ROWS), changes)).sites) == 1


@pytest.mark.parametrize(
    ("rows", "message"), [(10_001, "a plan takes 1 to 10,000"), (30_000, "over 20,000 rows")]
)
def test_too_many_sites_are_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read("lat,lon\n" + "53.3,-6.2\n" * rows)
