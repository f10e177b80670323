"""The changes of a working day, in a browser."""

import csv
from datetime import date

import openpyxl
import pytest
from playwright.sync_api import expect

from ihrrp_jax.project.words import driving_text
from tests.app.conftest import MARKUP
from tests.project.firm import calls, dates_of, day, rows_of

pytestmark = pytest.mark.slow
BAKERY = "Bäckerei Groß"


def routes_of(project):
    """By date and crew, the sites in order."""
    routes = {}
    for site, when, crew in ((r["site"], r["date"], r["crew"]) for r in rows_of(project)):
        routes.setdefault((when, crew), []).extend([site] * (site != "Depot"))
    return routes


def open_route(screen, project, site=BAKERY, week=1):
    """Show a route in a week with a site and at least two other stops."""
    when, crew = next(
        key
        for key, own in routes_of(project).items()
        if site in own and key[0] >= str(day(7 * week))
    )
    screen.type("Go to a date", when)
    cell(screen, when, crew).click()
    expect(cell(screen, when, crew)).to_have_attribute("aria-current", "true")
    screen.settle()
    return when, crew


def cell(screen, when, crew):
    return screen.page.locator(f'[data-key="{when} {crew}"]')


def stop(screen, name):
    return screen.page.locator("button.stop", has_text=name)


def test_a_stop_is_dragged_pinned_undone_and_redone(visit, app, project):
    screen, before = visit(app), routes_of(project)
    screen.sees("No site is late", "% full")
    when, crew = open_route(screen, project)
    stops = before[when, crew]
    expect(screen.page.locator("button.stop bdi")).to_have_text(stops)
    expect(screen.page.locator(".live-map .stop")).to_have_count(len(stops))
    screen.check()

    screen.drag(stop(screen, stops[-1]), stop(screen, stops[0]))
    screen.sees("Reordered")
    assert routes_of(project) == before  # Nothing is saved before it is accepted.
    screen.accept("1 crew with new routes")
    assert routes_of(project)[when, crew] == [stops[-1], *stops[:-1]]

    other = str(day(8) if when == str(day(7)) else day(7)), "Birch" if crew == "Ash" else "Ash"
    cost = project.move(BAKERY, when, other[0], crew=other[1]).driving_minutes
    screen.drag(stop(screen, BAKERY), cell(screen, *other))
    screen.sees(driving_text(cost))
    screen.check()
    screen.accept(f"{BAKERY}: from", "2 crews with new routes")
    moved = routes_of(project)
    assert BAKERY in moved[other] and BAKERY not in moved[when, crew]

    cell(screen, *other).click()
    expect(stop(screen, BAKERY)).to_contain_text("pinned")
    screen.press("Undo")
    screen.accept("Undid 3")
    assert BAKERY in routes_of(project)[when, crew]
    screen.press("Redo")
    screen.accept("Redid 3")
    assert routes_of(project) == moved
    stop(screen, BAKERY).click()
    screen.press("Unpin")
    screen.accept("Released")
    expect(screen.page.locator(".stops .tag", has_text="pinned")).to_have_count(0)

    screen.page.go_back()
    screen.page.reload()
    expect(cell(screen, when, crew)).to_have_attribute("aria-current", "true")


def test_the_keyboard_does_the_same(visit, app, project):
    screen = visit(app)
    when, crew = open_route(screen, project)
    stops, keys = routes_of(project)[when, crew], screen.page.keyboard

    def confirm():
        for text in ("Make this change?", "Saved. Whom to tell"):
            screen.sees(text)
            keys.press("Enter")
        expect(screen.page.locator("dialog")).to_have_count(0)
        screen.settle()

    stop(screen, stops[0]).focus()
    keys.press("Alt+ArrowDown")
    confirm()
    assert routes_of(project)[when, crew][:2] == [stops[1], stops[0]]
    expect(stop(screen, stops[0])).to_be_focused()
    keys.press("ArrowUp")
    keys.press("Enter")
    screen.check()
    screen.field("Crew").focus()
    keys.type(other := "Birch" if crew == "Ash" else "Ash")
    screen.field("Date").press("Enter")
    confirm()
    assert stops[1] in routes_of(project)[when, other]
    keys.press("Control+z")
    confirm()
    assert stops[1] in routes_of(project)[when, crew]
    cell(screen, when, crew).focus()
    keys.press("ArrowDown" if crew == "Ash" else "ArrowUp")
    expect(cell(screen, when, other)).to_have_attribute("aria-current", "true")


def test_the_phone_rings(visit, app, project):
    screen = visit(app)
    screen.field("Find a site").fill("ete 12")
    screen.sees("Rue d'Été 12, Ashby")
    screen.check()
    screen.page.keyboard.press("Enter")
    screen.sees("Every 7 days", "Coming visits", "K0")
    screen.press("Change")
    screen.type("Every", "sometimes")
    screen.press("See what it does")
    screen.sees("'sometimes'")
    screen.type("Every", "2 weeks")
    screen.press("See what it does")
    screen.accept("cancelled")
    screen.sees("Every 14 days")
    screen.check()
    assert len(dates_of(project, BAKERY)) == 3

    screen.press("+ Customer")
    screen.type("Name", "Florist")
    screen.type("Visit every", "weekly")
    screen.page.locator("dialog .live-map").click()
    screen.press("Find dates")
    (second := screen.page.locator(".choice").nth(1)).click()
    offered = second.locator("b").inner_text()
    screen.check()
    screen.press("See what it does")
    screen.accept(f"Florist: added on {offered}")
    first = dates_of(project, "Florist")[0]
    assert f"{first:%a} {first.day} {first:%b %Y}" == offered

    when, crew = next(key for key in routes_of(project) if key[0] > str(day(0)))
    screen.follow("Crews")
    screen.page.locator(f'[data-key="away {crew}"]').click()
    screen.type("First day", when)
    screen.press("See what it does")
    screen.accept("to be told")
    screen.check()
    assert (when, crew) not in routes_of(project)
    screen.press("Take back")
    screen.accept("is back")

    screen.follow("Sites")
    screen.field("Filter the sites").fill("onerror")
    expect(screen.page.locator("tbody tr")).to_have_count(1)
    screen.follow(MARKUP)
    expect(screen.page.locator("h1")).to_have_text(MARKUP)
    screen.check()


def test_trouble_comes_first_and_what_ifs_are_compared(visit, start, path, project):
    project.remove("Birch").accept()
    project.update(shift="2h30").accept()
    site = rows_of(project)[1]
    project.today = today = date.fromisoformat(site["date"])
    screen = visit(start(path, today=today))
    screen.sees(f"{len(project.replan().before.late_sites)} sites late", "Add a crew")
    stop(screen, site["site"]).click()
    screen.press("Done or not done")
    screen.field("The visit was").select_option("not done")
    screen.type("Why not", "Dog")
    screen.press("See what it does")
    screen.accept("as missed")
    screen.check()
    screen.press("1 visit missed")
    screen.sees(f"{site['site']}: not done on")

    steps = len(project.history)
    screen.follow("What if")
    screen.press("One more crew")
    screen.type("Name", "Cedar")
    screen.press("See what it does", "Other settings")
    screen.type("Longest shift", "9h")
    screen.press("See what it does")
    screen.sees("Side by side", "Cedar, hours", "“Longest shift” as '9h'")
    screen.page.reload()
    expect(screen.top.get_by_role("button", name="Keep…")).to_have_count(2)
    screen.check()
    assert len(project.history) == steps
    screen.press("Keep…")
    screen.accept("Cedar")
    screen.sees("from before the last change")
    screen.press("Work out again")
    screen.sees("Keep…")
    screen.press("Drop")
    screen.sees("Try something above")
    assert [step.text for step in project.history[steps:]] == ["Added the crew 'Cedar', like 'Ash'"]


def test_reports_exports_sheets_and_settings(visit, app, project, tmp_path):
    first = next(row for row in rows_of(project) if row["site"] != "Depot")
    project.today = app.office[app.key].today = first["date"]
    project.record(first["site"], first["date"]).accept()
    screen = visit(app)
    screen.follow("Reports")
    screen.sees("Of 1 visit due, 1 on time")
    screen.check()

    def downloaded(button):
        with screen.page.expect_download() as download:
            screen.press(button)
        download.value.save_as(target := tmp_path / download.value.suggested_filename)
        return target

    screen.field("As").select_option("Table (CSV)")
    with downloaded("Download").open(encoding="utf-8-sig") as file:
        assert calls(csv.DictReader(file)) == calls(rows_of(project, first_day=first["date"]))
    assert "Visits" in openpyxl.load_workbook(downloaded("Download for Excel")).sheetnames
    screen.type("Day", dates_of(project, MARKUP)[1])
    with screen.page.expect_popup() as popup:
        screen.follow("Open to print")
    expect(popup.value.locator("#sheet")).to_contain_text(MARKUP)  # Its own script has run.
    popup.value.close()

    screen.follow("Settings")
    screen.type("Shift starts", "06:00")
    screen.check()
    screen.press("See what it does")
    screen.accept("Another time")
    screen.follow("History")
    screen.press("Whom to tell")
    screen.sees("“Shift starts” as '06:00'", "Another time")
    screen.check()


def test_no_tab_overwrites_another_or_the_command_line(visit, app, project):
    first, second = visit(app), visit(app)
    for screen, period in ((first, "2 weeks"), (second, "3 weeks")):
        screen.page.bring_to_front()
        screen.follow("Sites")
        screen.follow("s5")
        screen.press("Change")
        screen.type("Every", period)
    first.press("See what it does")
    first.accept()
    second.press("See what it does")
    second.sees("Someone made a change meanwhile: Edited 's5'")
    expect(second.field("Every")).to_have_value("3 weeks")
    second.press("See what it does")
    second.sees("'2 weeks' to '3 weeks'")

    project.edit("s5", {"service": "10"}).accept()
    second.press("Accept")
    second.sees("meanwhile: Edited 's5': service")
    assert "409" in second.faults.pop()  # The browser notes every refusal.
    second.press("See what it does")
    second.accept()
    first.sees("Every 21 days", "10")
    assert len(project.history) == 4
