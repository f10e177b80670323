"""A crew's day on a phone."""

import re

import pytest
from playwright.sync_api import expect

from ihrrp_jax import Project
from tests.app.conftest import MARKUP
from tests.app.phone import ZONE, Link, Phone, moment
from tests.app.running import running
from tests.app.screen import DEVICES, Screen
from tests.project.firm import MONDAY, create, customers, dates_of, day, log_of, num_ticks

pytestmark = pytest.mark.slow
ANDROID, IPHONE = "Mozilla/5.0 (Linux; Android 14)", "Mozilla/5.0 (iPhone; CPU iPhone OS 17_0)"
ROWS = [
    {"address": "Rue d'Été 12, Ashby", "phone": "+49 89 1234567", "notes": "Ring twice", "load": 7},
    {"notes": MARKUP, "address": MARKUP, "Bin": "240 l", "Key code": "4711"},
    {},
    {"name": MARKUP},
]


@pytest.fixture(scope="module")
def _made(tmp_path_factory):
    """Ash has four stops on Monday."""
    shared = {"every": "weekly", "preferred crew": "Ash", "days": "Mon"}
    path = tmp_path_factory.mktemp("sheet") / "firm.ihrrp"
    create(path, customers(*ROWS, **shared), capacity=100, show=["Bin"], until=day(20))
    return path


@pytest.fixture
def take(browser):
    """Opens a link. Only a request that fails may leave a message in the console."""
    contexts, faults = [], []

    def phone(link, at="09:00", on=MONDAY, width=320, **options):
        options |= {"viewport": {"width": width, "height": 640}, "timezone_id": ZONE}
        contexts.append(context := browser.new_context(has_touch=True, is_mobile=True, **options))
        context.clock.install(time=moment(on, at))
        return Phone(context, link, faults, is_touched=True)

    phone.office = lambda app: (
        contexts.append(browser.new_context(**DEVICES["laptop"]))
        or Screen(contexts[-1], app, faults, is_touched=False)
    )
    yield phone
    for context in contexts:
        context.close()
    assert not [own for own in faults if not re.search("Failed to load|by Playwright", str(own))]


@pytest.mark.parametrize(
    ("width", "agent", "scheme", "way"),
    [
        (320, ANDROID, "light", "geo:"),
        (360, IPHONE, "dark", "https://maps.apple.com/?daddr="),
        (768, None, "light", "https://www.google.com/maps/dir/"),
    ],
)
def test_a_stop_has_all_that_a_driver_needs(app, take, width, agent, scheme, way):
    phone = take(Link(app, "Ash"), width=width, user_agent=agent, color_scheme=scheme)
    phone.sees("Ash", "Today, Mon 7 Jan", "Start at Depot", "Bin 240 l", MARKUP)
    stop, row = phone.stop("s0"), customers({})[1]
    for text in ("Rue d'Été 12, Ashby", "Load 7", "Ring twice"):
        expect(stop).to_contain_text(text)
    hrefs = [link.get_attribute("href") for link in stop.get_by_role("link").all()]
    assert hrefs[0].startswith(way) and f"{row['lat']:.6f},{row['lon']:.6f}" in hrefs[0]
    assert hrefs[1:] == ["tel:+49891234567"]
    assert "4711" not in phone.page.content()
    phone.press("Done: s0", "Not done: s1")
    phone.check()
    phone.press("Closed")
    phone.check()
    for control in phone.page.locator("button, a").all():
        box = control.bounding_box()
        assert min(box["width"], box["height"]) >= 44 and box["x"] + box["width"] <= width


def test_the_office_gives_a_link_sees_the_day_and_revokes_it(app, take, project):
    project.edit("s1", {"days": ""}).accept()
    office = take.office(app)
    office.follow("Crews")
    office.press("Phone link", "Make a link")
    office.page.get_by_alt_text("QR code").evaluate("(picture) => picture.decode()")
    office.check()
    link = Link(app, "Ash")
    assert office.field("Sheet").input_value() == link.address
    office.press("Close")
    office.follow("Week")

    phone = take(link)
    phone.press("Done: s0", "Done: s2", "Undo: s2", "Not done: s1")
    phone.type("A note, if you have one", "=Gate <b>locked</b>")
    phone.field("A note, if you have one").press("Enter")
    phone.press("No access")
    office.sees("1 visit missed")
    office.settle()
    office.press("Zoom in")
    office.page.wait_for_timeout(1_000)
    zoomed = (scale := office.page.locator(".leaflet-control-scale-line")).get_attribute("style")
    phone.press("Note: s0")
    phone.type("Note", "Bin is broken")
    phone.press("Save")
    phone.says("Up to date")
    assert log_of(project) == {
        ("s0", MONDAY): ("done", "Ash", "", "Bin is broken"),
        ("s1", MONDAY): ("missed", "Ash", "No access", "=Gate <b>locked</b>"),
    }
    office.sees("1 of 4 visits done", "09:00 · Bin is broken", "1 visit missed", "=Gate <b>locked")
    office.check()
    assert scale.get_attribute("style") == zoomed
    office.press("Plan again")
    office.accept("s1")
    assert MONDAY < dates_of(project, "s1")[0] < day(5)
    phone.wait_a_while()
    phone.sees("Taken off: s1", "No longer in your route")
    expect(phone.top).not_to_contain_text("Times are different")
    expect(phone.stop("s1")).to_contain_text("Not done")

    office.follow("Crews")
    office.press("Phone link", "Revoke…", "Revoke")
    office.sees("has no link")
    phone.press("Done: s2")
    phone.sees("This link does not work", "s2, Mon 7 Jan: done")
    assert "Ring twice" not in phone.page.evaluate(
        "JSON.stringify(localStorage) + document.body.innerText"
    )
    phone.page.goto(Link(app, "Ash").address)
    phone.says("Up to date")
    assert ("s2", MONDAY) in log_of(project)


@pytest.mark.parametrize("workers", ["block", "allow"])  # Only HTTPS allows them.
def test_ticks_wait_for_a_signal_and_arrive_once(take, path, workers):
    with running(path.parent, path) as app:
        phone = take(link := Link(app, "Ash"), service_workers=workers)
        page = phone.page
        phone.says("Up to date")
        page.route("**/ticks", lambda route: (route.fetch(), route.abort()))  # The answer is lost.
        phone.press("Done: s0")
        phone.says("1 tick waiting for a signal")
        page.unroute("**/ticks")
        if workers == "allow":
            is_kept = "caches.match('/static/dom.js').then(Boolean)"
            assert any(page.wait_for_timeout(50) or page.evaluate(is_kept) for _ in range(600))
        page.context.set_offline(True)
        phone.press("Done: s1", "Undo: s1", "Done: s2", "Not done: s1", "Closed")
        phone.says("5 ticks waiting for a signal")
        expect(phone.stop("s2")).to_contain_text("waiting")
        phone.check()
    if workers == "allow":
        page.reload()
        phone.says("5 ticks waiting for a signal")
    page.goto("about:blank")
    assert list(log_of(Project(path))) == [("s0", MONDAY)]
    for _ in range(2):
        with running(path.parent, path, port=int(app.root.rpartition(":")[2])):
            page.context.set_offline(False)
            page.goto(link.address)
            phone.says("Up to date")
            phone.sees("3\u00a0of\u00a04")
            page.goto("about:blank")
    project = Project(path)
    outcomes = {site: entry[0] for (site, _), entry in log_of(project).items()}
    assert outcomes == {"s0": "done", "s1": "missed", "s2": "done"}
    assert num_ticks(path) == 5


def test_the_office_moves_stops_that_the_driver_has_just_ticked(app, take, project):
    phone, office = take(Link(app, "Ash")), take.office(app)

    def move(site):
        office.page.locator(f"button.stop[title={site}]").click()
        office.type("Date", day(1))
        office.press("See what it does")
        office.sees("Make this change?")

    move("s0")
    phone.press("Done: s0")
    phone.says("Up to date")
    office.top.get_by_role("button", name="Accept").click()
    office.sees("'Ash' has done 's0'. Nothing was saved.")
    office.press("Cancel")

    phone.page.context.set_offline(True)
    phone.press("Done: s1")
    move("s1")
    office.accept()
    phone.page.context.set_offline(False)
    phone.sees("The office has changed this route", "Taken off: s1")
    expect(phone.stop("s1")).to_contain_text("sent")
    phone.check()
    office.sees("1 visit done after all")
    office.press("Update the plan")
    office.accept("s1")
    assert log_of(project) == {(s, MONDAY): ("done", "Ash", "", "") for s in ("s0", "s1")}
    assert [dates_of(project, site)[-2:] for site in ("s0", "s1")] == [[day(7), day(14)]] * 2
    assert day(1) not in dates_of(project, "s1")


def test_ticks_that_no_link_can_send_are_shown(app, take, project):
    phone = take(Link(app, "Ash"))
    phone.says("Up to date")
    project.edit("Ash", {"name": "Oak"}).accept()
    phone.press("Done: s0")
    phone.sees("This link does not work")
    phone.page.goto(Link(app, "Oak").address)
    phone.sees("These have not reached the office", "Ash: s0, Mon 7 Jan: done")
    phone.press("I have told the office")
    expect(phone.top).not_to_contain_text("not reached")


def test_a_change_is_shown_until_it_has_been_seen(app, take, project):
    phone = take(Link(app, "Ash"))
    phone.says("Up to date")
    project.job("Leak", (48.15, 11.59), on=MONDAY, crew="Ash", phone="089 555123").accept()
    project.edit("s0", {"notes": "Back door"}).accept()
    phone.wait_a_while()
    phone.sees("New: Leak", "Other details: s0", "Back door", "089 555123")
    phone.page.reload()
    phone.press("Route changed", "Seen")
    phone.page.reload()
    phone.says("Up to date")
    expect(phone.top).not_to_contain_text("changed")
    phone.press("Next day")
    phone.page.reload()
    phone.sees("Tue 8 Jan", "You have no route on this day.")
    phone.press("Next route: Mon 14 Jan")
    expect(phone.stop("s0").get_by_role("button")).to_have_count(0)


def test_after_midnight_it_is_still_the_night_shift(start, take, tmp_path):
    sites = customers("daily", "daily", service=120)
    path = tmp_path / "night.ihrrp"
    project = create(path, sites, fleet=[{"name": "Owl"}], day_start="22:00", until=day(6))
    phone = take(Link(app := start(path, today=day(1)), "Owl"), at="00:30", on=day(1))
    phone.sees("Tonight, Mon 7 Jan")
    phone.press("Done: s1")
    phone.says("Up to date")
    assert [(own.date, own.time) for own in project._state.visits.values()] == [(MONDAY, 1470)]
    assert not app.data("~/attention")["unreported"]
    (left,) = start(path, today=day(2)).data("~/attention")["unreported"]
    assert (left["name"], left["date"]) == ("s0", str(MONDAY))
    phone.page.context.set_offline(True)
    phone.page.clock.fast_forward("20:00:00")
    phone.sees("Today, Tue 8 Jan", "0\u00a0of\u00a02")
