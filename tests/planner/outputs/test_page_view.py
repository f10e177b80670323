"""Which day and crew the page shows, and how it leads to a site's next visits."""

# ruff: noqa: F811
from dataclasses import replace

import pytest

from ihrrp_jax.app.routes.downloads import _policy
from ihrrp_jax.planner.outputs.page.render import plan_html
from tests.browsing import browser  # noqa: F401
from tests.planner.outputs.pages import (  # noqa: F401
    PHONE,
    opened,
    round_plan,
    set_clock,
    texts,
    with_end,
)
from tests.planner.plans import plan_of, problem_of, site

pytestmark = pytest.mark.slow
PLAN = round_plan()
DATED = with_end(PLAN, weeks=4)


def shown(page):
    return page.inner_text("#day-title"), texts(page, "#sheet h3")


def visits(page, node):
    return texts(page, f"#site-{node} td:nth-child(2) a")


def come_back(page, now):
    """As a phone does that is taken out of a pocket."""
    set_clock(page, now)
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def test_it_opens_on_today_which_after_midnight_is_the_night_shift(opened):
    page = opened(PLAN, now="2027-03-01T23:30", **PHONE | {"timezone_id": "Europe/Prague"})
    assert shown(page) == ("Mon 1 Mar 2027", ["Anna", "Night van"])
    assert page.inner_text("#day-note") == "Night shift, since yesterday"
    page.select_option("#crew", label="Anna")  # She is not out at 00:30.
    assert shown(page) == ("Tue 2 Mar 2027", [])
    page.select_option("#crew", label="Night van")
    assert shown(page) == ("Mon 1 Mar 2027", ["Night van"])
    come_back(page, "2027-03-02T08:00")
    assert (shown(page)[0], page.inner_text("#day-note")) == ("Tue 2 Mar 2027", "Today")


def test_outside_its_dates_a_plan_opens_on_its_nearest_routes(opened):
    page = opened(DATED, now="2027-01-01T12:00")
    assert (shown(page)[0], page.inner_text("#day-note")) == ("Mon 4 Jan 2027", "In 3 days")
    come_back(page, "2027-06-01T12:00")
    assert shown(page)[0] == "Thu 28 Jan 2027" and page.is_hidden("#today")
    assert page.inner_text("#day-note") == "The plan ended on Sun 31 Jan 2027"
    assert page.inner_text("#site-1 td:nth-child(2)") == "No visit to come"
    assert page.get_attribute("#site-1 .name", "href") is None


def test_the_crew_is_remembered_and_told_when_it_has_no_route(opened):
    page = opened(PLAN, **PHONE)
    page.select_option("#crew", label="Night van")
    set_clock(page, "2027-01-07T12:00")
    page.goto(page.url.partition("#")[0])
    assert shown(page) == ("Thu 7 Jan 2027", []) and page.locator("#map .stop").count() == 0
    assert "Night van has no route on this day." in page.inner_text("#sheet")
    page.get_by_text("Next route: Mon 11 Jan 2027").tap()
    page.tap("#next-day")
    assert shown(page) == ("Mon 18 Jan 2027", ["Night van"])
    page.tap("#today")
    assert shown(page)[0] == "Thu 7 Jan 2027"


def test_a_crew_is_told_that_it_is_away_and_not_of_the_others(opened):
    plan = replace(DATED, days=(replace(DATED.days[0], away=(2,)), *DATED.days[1:]))
    page = opened(plan, address="#day-1&crew=Spare")
    assert page.inner_text("#sheet").strip() == "Spare is away."
    page.select_option("#crew", label="Anna")
    assert "Spare" not in page.inner_text("#sheet")


@pytest.mark.parametrize("plan", [PLAN, DATED], ids=["endless", "dated"])
def test_a_row_lists_the_coming_visits_and_leads_to_them(opened, plan):
    page = opened(plan, now="2027-01-19T10:00", **PHONE)
    dates = "Thu 21", "Mon 25", "Thu 28"
    assert visits(page, 1) == [f"{day} Jan 2027, 08:10 Anna" for day in dates]
    assert visits(page, 21)[0] == "Mon 25 Jan 2027, 22:10 Night van"
    page.select_option("#crew", label="Night van")
    page.tap("#site-3 .name")
    assert shown(page) == ("Mon 25 Jan 2027", ["Anna"])
    assert page.inner_text("#map .leaflet-tooltip") == "Riverside Bakery 3"
    assert 0 < page.locator("#sheet .chosen[data-node='3']").bounding_box()["y"] < 500
    page.tap("#site-1 td:nth-child(2) a:nth-child(3)")
    assert shown(page) == ("Thu 28 Jan 2027", ["Anna"])
    if plan is PLAN:
        page.tap("#site-1 button")
        assert visits(page, 1)[-1] == "Thu 4 Mar 2027, 08:10 Anna"
    page.goto(page.url.partition("#")[0])  # Looking a site up does not change one's own crew.
    assert page.inner_text("#crew :checked") == "Night van"


def test_the_chosen_site_keeps_its_label_and_ring_whatever_the_mouse_is_over(opened):
    page = opened(PLAN)
    page.click("#site-3 .name")  # The first four are at one place.
    page.hover("#sheet tr[data-node='4']")
    page.hover("#map [data-node='1']")
    assert texts(page, "#map .leaflet-tooltip")[-1] == "Riverside Bakery 3"
    ring, number = (page.locator(f"#map {s}").bounding_box() for s in (".ring", "[data-node='3']"))
    for at, size in (("x", "width"), ("y", "height")):
        assert ring[at] + ring[size] / 2 == pytest.approx(number[at] + number[size] / 2, abs=2)


def test_back_and_reload_keep_the_view(opened):
    page = opened(PLAN, address="#day-4", **PHONE)
    page.tap("nav a[href='#sites']")
    page.fill("#site-filter", "bakery 1")
    page.locator("#site-12").scroll_into_view_if_needed()
    top = page.locator("#site-12").bounding_box()["y"]
    page.tap("#site-12 .name")
    page.reload()
    assert shown(page) == ("Mon 4 Jan 2027", ["Anna"])
    assert page.get_attribute("#sheet .chosen", "data-node") == "12"
    page.go_back()
    page.wait_for_selector("#sheet .chosen", state="detached")
    assert shown(page)[0] == "Thu 7 Jan 2027" and page.input_value("#crew") == ""
    assert (page.input_value("#site-filter"), page.inner_text("#site-count")) == (
        "bakery 1",
        "11 of 21",
    )
    assert page.locator("#site-12").bounding_box()["y"] == pytest.approx(top, abs=2)


def test_the_search_finds_weekdays_and_details(opened):
    page = opened(PLAN)
    for wanted, names in {
        "thursday": ["Riverside Bakery 1"],
        "tuesday": [],
        "107 long": ["Riverside Bakery 7"],
        "(01632) 960-012": ["Riverside Bakery 12"],
        "+44 1632 960012": ["Riverside Bakery 12"],
        "cafe Mondays": ["Night Café"],
    }.items():
        page.fill("#site-filter", wanted)
        assert texts(page, "#sites td .name") == names


def test_a_long_table_is_cut_short_and_still_finds_every_site(opened):
    sites = [site(f"Site {i}") for i in range(1, 71)]
    plan = plan_of(problem_of(sites, drive=1), {1: [[*range(60, 70)]], 2: [[*range(1, 60)]]})
    page = opened(plan)
    assert page.locator("#sites .name").count() == 50
    page.get_by_role("button", name="Coming visits").click()
    assert texts(page, "#sites .name")[9:11] == ["Site 69", "Site 1"]
    page.fill("#site-filter", "tuesday")
    assert page.inner_text("#site-count") == "10 of 70"
    page.click(".trouble a")
    assert page.inner_text("#sites .chosen .name") == "Site 70"
    page.click("#all-sites")
    assert page.locator("#sites .name").count() == 70


@pytest.mark.parametrize("has_history", [True, False])
def test_it_works_in_a_sandbox_without_storage_or_history(opened, has_history):
    forbidden = "history.pushState = history.replaceState = () => { throw Error() }"
    page, content = opened(PLAN, script="" if has_history else forbidden), plan_html(PLAN)
    headers = {"Content-Security-Policy": _policy(content), "Content-Type": "text/html"}
    page.route("**/*", lambda route: route.fulfill(body=content, headers=headers))
    page.reload()
    assert page.evaluate("ifAllowed(() => localStorage)") is None
    page.select_option("#crew", label="Anna")
    page.click("#next-day")
    assert shown(page) == ("Thu 7 Jan 2027", ["Anna"])
    page.click("#site-21 .name")
    assert shown(page) == ("Mon 4 Jan 2027", ["Night van"])
