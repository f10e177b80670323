"""The page, used in a real browser."""

# ruff: noqa: F811
import re

import pytest

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.text import one_line
from ihrrp_jax.planner.notices import Caveat
from ihrrp_jax.planner.outputs.page.map_data import leaflet
from ihrrp_jax.planner.outputs.page.render import plan_html
from tests.browsing import browser  # noqa: F401
from tests.planner.outputs.pages import STOP_NAMES, opened, texts  # noqa: F401
from tests.planner.plans import (
    AWKWARD_NAMES,
    awkward_plan,
    fleet_plan,
    plan_of,
    problem_of,
    site,
    town_plan,
)


def test_the_page_refers_to_nothing_outside_but_for_navigation():
    page = plan_html(town_plan()).decode().replace(leaflet("leaflet.js"), "")
    assert not re.search(r"https?:(?!//(www.google.com/maps|maps.apple.com)/)", page)
    assert not re.search(r"src=|@import|url\(", page)


@pytest.mark.slow
def test_a_click_on_a_day_shows_its_routes(opened):
    page = opened(town_plan())
    assert page.locator(".day").count() == 14
    assert texts(page, STOP_NAMES) == ["Café", "School wait until 09:00", "Mill"]
    assert page.locator("#map .stop").count() == 3
    page.select_option("#crew", label="Crew 2")
    assert (texts(page, STOP_NAMES), page.locator("#map .stop").count()) == (["Mill"], 1)
    page.select_option("#crew", label="All crews")
    page.get_by_role("link", name="Mon 11 Jan 2027, 1 stop").click()
    assert texts(page, "#sheet tr[data-node] td")[:5] == ["1", "08:10", "Café", "08:30", "10 min"]
    page.reload()
    assert page.inner_text("#day-title") == "Mon 11 Jan 2027"


@pytest.mark.slow
def test_the_map_has_north_up_and_zooms(opened):
    page = opened(town_plan())

    def offset():
        cafe, school = (page.locator(f"#map [data-node='{v}']").bounding_box() for v in (1, 2))
        return school["x"] - cafe["x"], school["y"] - cafe["y"]

    east, south = offset()
    assert east / -south == pytest.approx(3 * 0.643, rel=0.01)  # cos 50° is 0.643.
    page.click("#zoom-out")
    page.wait_for_timeout(600)  # It glides.
    assert offset()[0] == pytest.approx(east / 2**0.75, rel=0.01)


def test_the_keyboard_moves_through_days_and_on_into_the_next_cycle(opened):
    page = opened(town_plan(), now="2027-01-04T20:00", timezone_id="America/Los_Angeles")
    page.focus(".day[aria-current]")
    for key in ("ArrowLeft", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
    assert page.get_attribute(":focus", "aria-label") == "Mon 18 Jan 2027, 3 stops"
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#sheet").strip().startswith("No route is needed on this day.")


@pytest.mark.slow
def test_sites_can_be_sorted_found_and_followed(opened):
    page = opened(town_plan())
    assert texts(page, "#site-3 td")[2:4] == ["7 days", "14 days"]
    page.get_by_role("button", name="Period wanted").click()
    assert texts(page, "#sites td:first-child")[-1] == "School"
    page.click("#next-day")
    page.fill("#site-filter", "SCHO")
    page.click("#sites .name")
    assert texts(page, "#sites .name") == ["School"]
    assert "School" in page.inner_text("#sheet .chosen")


@pytest.mark.slow
@pytest.mark.parametrize("has_scripts", [True, False])
def test_names_stay_text_and_fit_a_phone(opened, has_scripts):
    phone = {"width": 320, "height": 700}
    page = opened(awkward_plan(), viewport=phone, java_script_enabled=has_scripts)
    names = [one_line(name) for name in AWKWARD_NAMES]
    assert page.locator(".route tr[data-node] td:nth-child(3)").all_text_contents() == names
    assert page.locator("#sites td:first-child").all_text_contents() == names
    assert page.locator("img, r, #about i, .route b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == phone["width"]


@pytest.mark.slow
@pytest.mark.parametrize("position", [{}, {"xy": (3, 3)}])
def test_it_works_without_positions_or_with_all_in_one_place(opened, position):
    problem = problem_of([site("a", **position)], depot=Node("Depot", **position), crews=(0, 1, 0))
    page = opened(plan_of(problem, {1: [[1]]}, days=3))
    assert (page.inner_text("#day-title"), texts(page, STOP_NAMES)) == ("Tue 5 Jan 2027", ["a"])
    assert page.locator("#map .stop").count() == len(position)


@pytest.mark.slow
def test_a_plan_without_routes_opens_on_its_trouble(opened):
    page = opened(awkward_plan(is_visited=False))
    assert page.inner_text(".trouble summary") == "12 sites are left out"


@pytest.mark.slow
def test_a_fleet_shows_names_tips_breaks_loads_and_bases(opened):
    page = opened(fleet_plan())
    assert texts(page, "#sheet .route td:nth-child(3)") == [
        "Start at Depot next trip 80 of 100 kg",
        "Café",
        "Tip: Tip trip of 80 kg ends; next trip 60 of 100 kg",
        "Break",
        "School",
        "Back at Depot",
        "Start at Depot next trip 10 kg",
        "Mill",
        "End at Yard",
    ]
    assert texts(page, "#sheet .break td")[1:4] == ["09:05", "Break", "09:35"]
    assert texts(page, "#sheet tr[data-node] .trip") == ["80\xa0kg", "", "60\xa0kg", "10\xa0kg"]
    assert [page.locator(f"#map .{kind}").count() for kind in ("home", "tip")] == [2, 1]
    assert texts(page, "#sites td:first-child") == ["Café", "School", "Mill"]
    page.select_option("#crew", label="Van 2")
    assert texts(page, STOP_NAMES) == ["Mill"]
    page.click("#next-day")
    assert page.get_attribute("#sheet .route", "class") == "route crew-1"


@pytest.mark.slow
@pytest.mark.parametrize("has_scripts", [True, False])
def test_names_of_crews_and_loads_stay_text_and_fit_a_phone(opened, has_scripts):
    names = (AWKWARD_NAMES[3], AWKWARD_NAMES[10])
    plan = fleet_plan(names, load_names=["<img src=x>"])
    page = opened(plan, viewport={"width": 320, "height": 700}, java_script_enabled=has_scripts)
    assert page.locator(".route h3 bdi").all_text_contents()[:2] == list(names)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 320


@pytest.mark.slow
def test_caveats_and_estimates_stand_at_the_top(opened):
    problem = problem_of([site("a", xy=(1, 1))], depot=Node("Depot", xy=(0, 0)))
    page = opened(
        plan_of(
            problem,
            {0: [[1]]},
            findings=[Caveat.UNCALCULATED(column="<b>Day")],
            is_travel_estimated=True,
        )
    )
    assert page.inner_text("main > :first-child").endswith(
        "rules that were used, but:\n<b>Day was not read, as its formulas have no stored value."
    )
    assert "an estimate" in page.inner_text("header") and "on time" not in page.inner_text("header")
