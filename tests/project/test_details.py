"""What the crews are told lasts through a project's changes, and moves no visit."""

import csv

import pytest

from ihrrp_jax import InputError
from tests.planner.addresses.conftest import cache, server  # noqa: F401
from tests.project.firm import calls, create, customers, day, position, rows_of

# ruff: noqa: F811
CELLS = {"Tel.": "089 123456", "Remarks": "Ring", "Floor": "top", "Key safe": "K4711"}
SITES = customers("weekly", "weekly", "2 weeks", **CELLS)


@pytest.fixture
def firm(tmp_path):
    return create(tmp_path / "p.ihrrp", SITES, show=["Floor"], until=day(13))


def told(project, site):
    row = next(row for row in rows_of(project) if row["site"] == site)
    return {key: row[key] for key in list(row)[list(row).index("id") + 1 :] if row[key]}


def test_the_chosen_columns_are_kept_and_changed(firm):
    before, usual = calls(rows_of(firm)), {"phone": "089 123456", "notes": "Ring"}
    firm.update(customers("weekly", "weekly", "2 weeks", **CELLS | {"Floor": "low"})).accept()
    assert told(firm, "s0") == usual | {"Floor": "low"}
    with pytest.raises(InputError, match="Did you mean 'Key safe'"):
        firm.update(show="Key save")
    firm.update(show="Key safe").accept()
    assert told(firm, "s0") == usual | {"Key safe": "K4711"}
    firm.update(reset="show", columns={"notes": ""}).accept()
    assert told(firm, "s0") == {"phone": "089 123456"}
    assert calls(rows_of(firm)) == before


def test_sites_are_added_and_edited(firm):
    old = {"address": "Seeweg 1", "phone": "0171 2345678", "notes": "Dog", "Floor": "low"}
    new = {"address": "Seeweg 2", "phone": "089 7654321", "notes": "Cat", "Floor": "mid"}
    firm.add("New", position(8), every="weekly", **old).accept()
    firm.job("Job", position(9), due=day(4), phone="089 111222").accept()
    assert (told(firm, "New"), told(firm, "Job")) == (old, {"phone": "089 111222"})
    before = calls(rows_of(firm))
    for site in ("New", "s1"):
        firm.edit(site, new).accept()
        assert told(firm, site) == new
    assert calls(rows_of(firm)) == before
    firm.update(reset="show").accept()
    assert "Floor" not in told(firm, "New")


def test_a_first_address_and_phone_need_no_column_and_no_search(server, tmp_path):
    project = create(tmp_path / "p.ihrrp", customers("weekly"), nominatim=server.url, until=day(6))
    project.edit("s0", cells := {"address": "Seeweg 1", "phone": "089 123456"}).accept()
    assert told(project, "s0") == cells
    assert not server.asked


def test_a_sites_notes_do_not_come_back_as_a_visits(firm, tmp_path):
    rows = [row for row in rows_of(firm, until=day(6)) if row["site"] == "s0"]
    firm.today = day(7)
    for more, note in (({}, ""), ({"note": "Gate stuck"}, "Gate stuck")):
        with (log := tmp_path / "log.csv").open("w", newline="") as file:
            csv.writer(file).writerows([rows[0] | more, (rows[0] | more).values()])
        firm.update(visits=log).accept()
        assert [visit.note for visit in firm._state.visits.values()] == [note]


def test_a_new_phone_moves_no_visit_even_where_sites_are_late(tmp_path):
    sites = customers(*["twice a week"] * 40, service=70, **CELLS)
    firm = create(tmp_path / "p.ihrrp", sites, until=day(13), iterations=1)
    firm._usual.search["iterations"] = 2_000
    proposal = firm.edit("s0", {"phone": "089 7654321"})
    assert proposal.before.late and not proposal.routes
