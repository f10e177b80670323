"""The page on screens from 320 px up."""

# ruff: noqa: F811
from dataclasses import replace

import pytest

from ihrrp_jax.planner.inputs.sites.details import Details
from tests.browsing import browser  # noqa: F401
from tests.planner.outputs.pages import (  # noqa: F401
    PHONE,
    check_numbers,
    opened,
    round_plan,
    texts,
    with_end,
)
from tests.planner.plans import AWKWARD_NAMES, town_plan

pytestmark = pytest.mark.slow
PLAN = with_end(round_plan(), weeks=12)
# Whatever is shown and sticks out of its card, and each load whose number and unit are parted.
MISFITS = """() => {
    const out = (part) => {
        const own = part.getBoundingClientRect(), card = part.closest(".route, .site-list");
        return own.width && own.right > card.getBoundingClientRect().right;
    };
    const isBroken = ({ firstChild: text }) => [...text.data.matchAll(/[^ ]+/g)].some((word) => {
        const range = new Range();
        range.setStart(text, word.index);
        range.setEnd(text, word.index + word[0].length);
        return range.getClientRects().length > 1;
    });
    const all = (selector) => [...document.querySelectorAll(selector)];
    const loads = all("td:is(.load, .trip):not(:empty)");
    return [...all(":is(.route, .site-list) *").filter(out), ...loads.filter(isBroken)]
        .map((part) => part.outerHTML);
}"""


def check_fit(page, width):
    page.set_viewport_size({"width": width, "height": 700})
    assert page.evaluate(MISFITS) == []
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_stop_loses_nothing_at_any_width(opened):
    page = opened(PLAN, address="#day-1&crew=Anna", **PHONE)
    assert page.locator("#sheet tr[data-node='1'] td:last-child").bounding_box()["y"] < 520
    link = page.locator("#sheet tr[data-node='2']").get_by_role("link", name="Map")
    assert min(link.bounding_box()[side] for side in ("width", "height")) >= 44
    for width in (320, 360, 673, 768, 960, 1265, 1366):
        check_fit(page, width)
        assert "".join(page.inner_text("#sheet tr[data-node='2']").split()) == (
            "2 08:22 Riverside Bakery 2 moved from Wed 6 Jan 102 Long Acre Road, Newtown NT1 2AB "
            "01632 960002 Ring at the side gate 08:24 10 min 1,250 kg, 2.5 m³ 2,500 kg, 5 m³ Map"
        ).replace(" ", "")
    assert page.get_attribute("#sheet [data-node='2'] .details a", "href") == "tel:01632960002"
    page.tap("#next-day")
    assert texts(page, "#sheet .tip .details bdi") == ["Quarry Lane", "Account: K-17"]


@pytest.mark.parametrize("has_scripts", [True, False])
def test_details_stay_text_and_fit(opened, has_scripts):
    markup, long = AWKWARD_NAMES[3], "x" * 90
    details = {1: Details(markup, f"{markup} {'1' * 60}", long, ((markup, long),))}
    plan = round_plan(crews=(long, markup, "Spare"))
    plan = replace(plan, terms=replace(plan.terms, details=details))
    page = opened(plan, java_script_enabled=has_scripts, **PHONE)
    assert page.locator(".address").all_text_contents() == [markup] * (1 + has_scripts)
    assert page.locator("img").count() == 0
    for width in (320, 768, 1366):
        check_fit(page, width)


@pytest.mark.parametrize(
    ("options", "link"),
    [
        ({"user_agent": "Android"}, "geo:50.01000,14.00000?q=50.01000,14.00000"),
        ({"user_agent": "iPhone"}, "https://maps.apple.com/?daddr=50.01000,14.00000"),
        (
            {"java_script_enabled": False},
            "https://www.google.com/maps/dir/?api=1&destination=50.01000,14.00000",
        ),
    ],
)
def test_each_phone_gets_a_link_that_it_can_navigate_by(opened, options, link):
    page = opened(town_plan(), **PHONE, **options)
    assert page.get_by_role("link", name="Map", exact=True).first.get_attribute("href") == link


def test_without_scripts_a_stop_leads_to_its_details(opened):
    page = opened(round_plan(), java_script_enabled=False, **PHONE)
    page.tap("#day-1 [data-node='7'] a[href^='#']")
    assert "107 Long Acre Road" in page.inner_text(":target")
    page.tap("#day-4 .tip a[href^='#']")
    assert "Quarry Lane" in page.inner_text(":target")


@pytest.mark.parametrize("options", [PHONE, {}], ids=["phone", "desk"])
def test_close_stops_keep_their_numbers(opened, options):
    check_numbers(opened(PLAN, address="#day-1&crew=Anna", **options), "#map", 20)


def test_a_box_that_scrolls_says_where_it_has_more(opened):
    page = opened(PLAN, **PHONE)
    signs = """(wanted) => ["::before", "::after"].map((end) =>
        getComputedStyle(byId("days"), end).visibility).join() === wanted"""
    page.tap("#calendar summary")
    page.wait_for_function(signs, arg="hidden,visible")
    page.evaluate("byId('days').scrollTop = 9999")
    page.wait_for_function(signs, arg="visible,hidden")
    page.get_by_role("link", name="Thu 25 Mar 2027").tap()
    assert page.inner_text("#day-title") == "Thu 25 Mar 2027"
