import pytest

from ihrrp_jax import InputError, Project
from ihrrp_jax.planner.formats.opening import Source, open_source
from ihrrp_jax.planner.inputs.sites.addresses import with_positions
from ihrrp_jax.planner.inputs.sites.reader import table_in
from ihrrp_jax.planner.settings import Settings
from tests.planner.addresses.conftest import cache, server, valley  # noqa: F401
from tests.planner.addresses.valley import at, place
from tests.project.firm import MONDAY, create, customers, day

# ruff: noqa: F811
PIN = (47.25, 9.51)


def house(number):
    return round(47.2 + number / 1000, 3), 9.5


def sites(**numbers):
    rows = [[name, "Seeweg", number, "Dorn", "weekly"] for name, number in numbers.items()]
    return [["name", "street", "no", "town", "every"], *rows]


def positions(project):
    return {own.name: own.position for own in project._state.places.values() if own.is_listed}


def opened(path):
    return Project(path, today=MONDAY, iterations=50)


@pytest.fixture
def lake(server, tmp_path):
    """A project whose server knows the numbers up to 5. C's address is not found."""
    server.replies |= {f"Seeweg {n},": [place(house(n), "Seeweg", str(n))] for n in range(1, 6)}
    url = server.url.replace("//", "//ann:secret@")
    more = {"nominatim": url, "skip_bad_rows": True, "depot": "Seeweg 5, Dorn", "until": day(6)}
    create(tmp_path / "lake.ihrrp", sites(A=1, B=2, C=9), **more)
    return opened(tmp_path / "lake.ihrrp")


def forget(server, cache):
    server.asked.clear()
    for path in (cache / "address-replies").iterdir():
        path.unlink()


def test_positions_are_stored_and_stay_while_the_address_does(lake, server, cache):
    assert positions(lake) == {"depot": house(5), "A": house(1), "B": house(2)}
    forget(server, cache)
    [left_out] = lake._basis().posed.bare.roster.table.reading.skipped_rows
    assert left_out.name == "C" and "does not find it" in left_out.fault
    lake.edit("C", {"position": "47.25,9.51"}).accept()
    assert not server.asked
    rows = [[str(cell) for cell in row] for row in sites(D=4, C=9, B=3, A=1, E=9)]
    proposal = lake.update(open_source(rows, "march.csv"))
    proposal.accept()
    expected = {"depot": house(5), "A": house(1), "B": house(3), "C": PIN, "D": house(4)}
    assert positions(lake) == expected
    assert [query for query, *_ in server.asked] == [f"Seeweg {n}, Dorn" for n in (4, 3, 9)]
    assert lake.history[-1].text == "Imported march.csv" and lake.sources[0] == "march.csv"


def test_sites_are_added_and_moved_by_their_address(lake, server):
    assert lake.offer("Seeweg 3, Dorn")
    lake.add("D", "Seeweg 3, Dorn", every="weekly").accept()
    lake.job("E", PIN, due=day(3), address="Behind the mill").accept()
    lake.edit("A", {"address": "Seeweg 4, Dorn"}).accept()
    lake.edit("B", {"house number": 1}).accept()
    assert [positions(lake)[name] for name in "ABDE"] == [house(4), house(1), house(3), PIN]
    proposal = lake.edit("D", {"address": "Seeweg 2, Dorn"})
    assert "'Seeweg 3, Dorn' to 'Seeweg 2, Dorn'" in proposal.sites[0].detail
    for change in (
        lambda: lake.edit("B", {"no": 9}),
        lambda: lake.edit("D", {"address": "Seeweg 9, Dorn"}),
        lambda: lake.add("F", "Seeweg 9, Dorn", every="weekly"),
    ):
        with pytest.raises(InputError, match=r"'Seeweg 9, Dorn'.*does not find it"):
            change()
    lake.edit("B", {"no": 9, "position": PIN}).accept()
    assert positions(lake)["B"] == PIN


def test_a_part_of_an_address_in_one_cell_is_not_edited(lake):
    lake.add("D", "Seeweg 3, Dorn", every="weekly").accept()
    lake.edit("A", {"address": "Seeweg 4, Dorn"}).accept()
    for name in "AD":
        for cells in ({"street": "Seeweg 1"}, {"town": "Au"}, {"house number": 1}, {"zip": 7000}):
            with pytest.raises(InputError, match="Give the whole address"):
                lake.edit(name, cells)


def test_a_namesake_with_another_id_gets_no_pin(server, tmp_path):
    server.replies["Seeweg 1"] = [place(house(1), "Seeweg", "1")]
    rows = [["name", "id", "address"], ["A", "K1", "Seeweg 1, Dorn"], ["Coop", "K9", "Seeweg"]]
    more = {"photon": server.url, "skip_bad_rows": True, "every": "weekly", "until": day(6)}
    create(tmp_path / "p.ihrrp", rows, **more)
    (project := opened(tmp_path / "p.ihrrp")).edit("Coop", {"position": PIN}).accept()
    proposal = project.update([*rows, ["Coop", "K10", "Seeweg"]])
    assert not proposal.sites and "Addresses:" not in " ".join(map(str, proposal.notices))
    with pytest.raises(InputError, match="Give the whole address"):
        project.edit("A", {"street": "Seeweg 2"})


def test_another_server_is_asked_for_the_rows_left_out(lake, server):
    server.replies["Seeweg 9"] = [place(house(9), "Seeweg", "9")]
    lake.update(photon=server.url.replace("//", "//ann:secret@")).accept()
    assert positions(lake)["C"] == house(9)
    assert not any("secret" in step.text for step in lake.history)


def test_without_a_map_or_a_server_the_position_stays(tmp_path):
    project = create(tmp_path / "p.ihrrp", customers("weekly", address="Seeweg 1"), until=day(6))
    proposal = opened(tmp_path / "p.ihrrp").edit("s0", {"address": "Seeweg 2"})
    assert "The position stays" in " ".join(map(str, proposal.notices))
    with pytest.raises(InputError, match="latitude and longitude"):
        project.add("D", "Seeweg 3", every="weekly")


@pytest.mark.slow
def test_a_map_places_some_rows_and_the_user_the_others(valley, tmp_path):
    rows = [["name", "address"], ["A", "Mühlestr. 4"], ["B", "Rietweg 6, Ahorn"]]
    more = {"roads": valley, "every": "weekly", "until": day(6)}
    with pytest.raises(InputError, match=r"row 3, 'B'.*no number 6"):
        create(tmp_path / "p.ihrrp", rows, **more)
    settings, pin = Settings.read(roads=valley), at("Rietweg", "12a")
    grid = with_positions(table_in(open_source(rows, "sites"), settings), {3: pin}, settings)
    project = create(tmp_path / "p.ihrrp", Source("upload.csv", [grid]), **more)
    assert [positions(project)[name] for name in "AB"] == [at("Mühlestrasse", "4"), pin]
    assert project.sources[0] == "upload.csv"
    notices = opened(tmp_path / "p.ihrrp").update([*rows, ["C", "Rietweg 2"]]).notices
    assert "No town or postcode" in " ".join(map(str, notices))


def test_one_row_without_a_position_renames_no_other(server, tmp_path):
    server.replies["Seeweg 2"] = [place(house(2), "Seeweg", "2")]
    rows = [["address", "town", "lat", "lon"], ["Seeweg 1", "Dorn", *house(1)]]
    create(tmp_path / "p.ihrrp", rows, photon=server.url, every="weekly", until=day(6))
    proposal = opened(tmp_path / "p.ihrrp").update([*rows, ["Seeweg 2", "Dorn"]])
    assert [(own.site, own.kind) for own in proposal.sites] == [("Seeweg 2", "new")]
