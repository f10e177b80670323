import openpyxl
import pytest

from ihrrp_jax.planner.inputs.sites.reader import read_sites


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file and gives its path."""

    def write(content, name="sites.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    """Reads text or bytes as a site table, weekly unless it says otherwise."""
    return lambda content, **options: read_sites(save(content), **{"every": 7} | options)


@pytest.fixture
def workbook(tmp_path):
    """Writes sheets of rows to an xlsx file and gives its path."""

    def write(merge=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write
