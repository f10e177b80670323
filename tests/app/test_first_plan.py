"""From a file to a plan, in a browser."""

import pytest
from playwright.sync_api import expect

from ihrrp_jax import Project
from tests.planner.addresses.valley import at, valley_xml
from tests.project.firm import MONDAY, position

pytestmark = pytest.mark.slow
DROP = """(zone, text) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "../Our customers.csv"));
  zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def test_the_example_is_planned_and_a_long_search_is_stopped(visit, start, tmp_path):
    app = start(iterations=None)
    screen = visit(app)
    screen.sees("Drop your table", "64")
    screen.check()
    screen.press("Take the example")
    screen.sees("78 sites and 2 crews")
    screen.field("Search for").select_option("5 minutes")
    screen.press("Plan")
    screen.sees("Looking for good rounds")
    expect(screen.page.locator("progress[value]")).to_be_visible()
    assert app.data("/api/projects")["projects"] == []  # It answers meanwhile.
    screen.press("Stop, and take the best so far")
    screen.sees("Big van", "% full")
    assert len(Project(tmp_path / "example.ihrrp", today=MONDAY).plan().sites) == 78


def test_columns_and_bad_rows_are_put_right(visit, start, tmp_path):
    periods = ["weekly", "fortnigthly-ish", "whenever", *["weekly"] * 5]
    rows = [
        f"c{i};{position(i)[0]};{position(i)[1]};{own};{20 + i}" for i, own in enumerate(periods)
    ]
    screen = visit(start())
    screen.page.locator(".drop").evaluate(DROP, "\n".join(["Kunde;lat;lon;Turnus;Zq", *rows]))
    screen.sees("2 rows cannot be used", "'Turnus' is 'whenever'")
    expect(screen.field("What Turnus holds")).to_have_value("every")
    screen.check()
    screen.press("Plan")
    screen.sees("Correct them, or leave them out")
    screen.press("Close")

    screen.field("What Zq holds").select_option("Time on site")
    screen.type("Turnus, line 3", "2 weeks")
    screen.sees("1 row cannot be used")
    screen.field("Leave it out").check()
    screen.type("Number of crews", 2)
    screen.type("Public holidays", "germany, bayern")
    screen.type("First day", MONDAY)
    screen.sees("7 sites and 2 crews; 1 row left out")
    screen.page.reload()
    screen.sees("7 sites and 2 crews; 1 row left out", "No depot is given")
    screen.page.locator(".live-map").click(position={"x": 60, "y": 60})
    expect(screen.field("Depot")).not_to_have_value("")
    depot = tuple(map(float, screen.field("Depot").input_value().split(",")))
    screen.press("Plan")
    screen.sees("1 row left out", "c2: Line 4 cannot be used")
    screen.check()

    project = Project(tmp_path / "Our-customers.ihrrp", today=MONDAY)
    plan = project.plan(until="2030-05-01")
    assert (plan.nodes[0].lat, plan.nodes[0].lon) == depot
    assert depot[0] > 48.14 and depot[1] < 11.58  # The click was in the north-west.
    assert {site.name: site.period for site in plan.sites}["c1"] == 14
    assert len(plan.fleet) == 2 and plan.days[-1].closure
    assert {s.departure - s.start for r in plan.routes for s in r.stops if s.node == 3} == {23}

    screen.press("Correct the table")
    screen.type("Turnus, line 4", "weekly")
    screen.press("See what it does")
    screen.sees("c2: new")
    screen.accept("c2: added on")
    screen.sees("No site is late")
    expect(screen.top).not_to_contain_text("left out")


def test_addresses_are_found_or_placed(visit, start, tmp_path):
    pytest.importorskip("osrm", reason="needs the extra 'roads', and so Python 3.12")
    (sent := tmp_path / "sent").mkdir()
    (sent / "valley.osm").write_text(valley_xml(), encoding="utf-8")
    addresses = ["Muehlestr. 2", "Kirchplatz 4", "Rietweg 12a", "Kirchplatz 99", "Nowhere 1"]
    rows = "".join(f"c{i},{address},weekly\n" for i, address in enumerate(addresses))
    (sent / "sites.csv").write_text(f"name,address,every\n{rows}")
    screen = visit(start(path := tmp_path / "new.ihrrp"))
    screen.choose_file(screen.top.get_by_role("button", name="Choose a file"), sent / "sites.csv")
    screen.sees("only addresses", "“Map file”")
    screen.choose_file(screen.page.locator("[data-file=roads]"), sent / "valley.osm")
    screen.sees("3 found", "1 unsure", "1 not found", "2 rows to correct or leave out")
    screen.press("Place on the map")
    screen.page.locator("dialog .live-map").click()
    screen.check()
    screen.press("Put it here")
    screen.sees("Placed on the map", "1 row to correct")
    screen.press("Leave them all out", "Plan")
    screen.sees("1 row left out", "OpenStreetMap")
    expect(screen.page.locator(".live-map path.line:not(.commute, .step)")).to_have_count(1)

    screen.press("+ Job")
    screen.type("Name", "Leak")
    screen.type("Due by", "2030-01-18")
    screen.type("Address", "Riedweg 99")
    screen.press("Find dates")
    screen.sees("Take the guess")
    screen.type("Address", "riedweg 4")
    screen.press("Find dates", "See what it does")
    screen.accept("Leak")
    nodes = {node.name: (node.lat, node.lon) for node in Project(path, today=MONDAY).plan().nodes}
    assert nodes["c0"] == pytest.approx(at("Mühlestrasse"), abs=1e-4)
    assert nodes["Leak"] == pytest.approx(at("Riedweg", "4"), abs=1e-4)
    assert nodes["c3"] == pytest.approx(at("Kirchplatz"), abs=5e-3)
    assert "c4" not in nodes
