import pytest

from ihrrp_jax import Project
from ihrrp_jax.planner.outputs.ics import crews_ics, plan_ics
from ihrrp_jax.project.calendars import feeds_of
from tests.calendar_app import App, parse, text
from tests.project.firm import MONDAY, create, customers, day


def feeds(path, today):
    project = Project(path, today=today)
    return feeds_of(project._planner(), project._state)


def events(content):
    """By UID, all but the times of writing."""
    return {
        text(event, "UID"): {k: v for k, v in event.items() if k not in ("DTSTAMP", "SEQUENCE")}
        for event in parse(content)["VEVENT"]
    }


@pytest.fixture
def firm(tmp_path):
    """Each crew has customers of its own."""
    own = [{"crew": crew, "notes": f"key of {crew}", "every": 7} for crew in ("Ash", "Birch") * 2]
    fleet = [{"name": name, "capacity": "9 kg"} for name in ("Ash", "Birch")]
    create(path := tmp_path / "own.ihrrp", customers(*own, load="2 kg"), fleet=fleet)
    return path


def test_a_feed_has_the_events_of_an_export_and_nothing_of_another_crew(firm):
    feed, project = feeds(firm, day(9))("Ash"), Project(firm, today=MONDAY)
    assert events(feed) == events(crews_ics(project.plan())["Ash"])
    assert text(parse(feed), "REFRESH-INTERVAL") == text(parse(feed), "X-PUBLISHED-TTL") == "PT1H"
    whole = feed.decode().replace("\r\n ", "")
    assert "key of Ash" in whole and "of 9 kg" in whole
    assert not [word for word in ("Birch", " s1", " s3") if word in whole]


@pytest.mark.parametrize(("today", "weeks"), [(-400, 6), (41, 5), (400, 0)])
def test_a_feed_shows_what_is_saved_on_any_day_and_plans_nothing(firm, monkeypatch, today, weeks):
    before = firm.read_bytes()
    monkeypatch.delattr("ihrrp_jax.project.posing.Poser._travel")
    (app := App()).take(feeds(firm, day(today))("Ash"))
    visits = sum(len(shift.stops) for shift in app.shifts(day(-999), day(999)))
    assert 2 * weeks <= visits <= 2 * weeks + 2 * bool(weeks)
    assert firm.read_bytes() == before


def test_an_export_of_fewer_days_cancels_no_later_route(project):
    (app := App()).take(plan_ics(project.plan()))
    before = app.shifts(MONDAY, day(41))
    project.close(str(day(5))).accept()  # A Saturday, so only SEQUENCE changes.
    app.take(plan_ics(project.plan(until=day(6))))
    assert app.shifts(MONDAY, day(41)) == before
