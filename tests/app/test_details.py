"""What the crews are told, chosen and typed in a browser."""

import pytest
from playwright.sync_api import expect

from ihrrp_jax import Project
from tests.app.test_first_plan import DROP
from tests.project.firm import MONDAY, position

pytestmark = pytest.mark.slow


def test_columns_are_chosen_and_a_customer_gets_a_phone(visit, start, tmp_path):
    rows = [f"c{i};{position(i)[0]};{position(i)[1]};7;089 12345{i};Owes;top" for i in range(3)]
    screen = visit(start())
    screen.page.locator(".drop").evaluate(
        DROP, "\n".join(["name;lat;lon;every;Tel.;Notes;Floor", *rows])
    )
    screen.sees("no others: 'Tel.', 'Notes'.")
    screen.field("What Floor holds").select_option("Shown to crews")
    screen.sees("no others: 'Tel.', 'Notes', 'Floor'.")
    expect(screen.field("Further columns for crews")).to_have_value("Floor")
    screen.field("What Notes holds").select_option("Not used")
    screen.sees("no others: 'Tel.', 'Floor'.")
    screen.type("First day", MONDAY)
    screen.press("Plan", "+ Customer")
    for label, text in {"Name": "Florist", "Visit every": "weekly", "Phone": "089 765432"}.items():
        screen.type(label, text)
    screen.type("Address for the crew", "Seeweg 1")
    screen.page.locator("dialog .live-map").click()
    screen.press("Find dates")
    screen.check()
    screen.press("See what it does")
    screen.accept("Florist")
    screen.follow("Sites")
    screen.follow("Florist")
    screen.page.locator('[data-key="edit"]').click()
    screen.top.get_by_text("Further terms").click()
    screen.type("Notes", "Ring")
    screen.press("See what it does")
    screen.accept("Ring")

    told = Project(tmp_path / "Our-customers.ihrrp", today=MONDAY).plan().terms.details
    assert told[1] == ("", "089 123450", "", (("Floor", "top"),))
    assert told[4][:3] == ("Seeweg 1", "089 765432", "Ring")
