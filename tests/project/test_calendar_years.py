"""A year of replans, for calendar apps that miss some of the files."""

import os
from collections import Counter
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import ihrrp_jax as ir
from tests.calendar_app import App, Shift
from tests.project.firm import MONDAY, create, customers, day

SPAN = os.environ.get("IHRRP_CALENDAR_SEEDS")
SEEDS = range(*map(int, SPAN.split(":"))) if SPAN else [0]
ZONES = ("Europe/Berlin", "Australia/Sydney", "America/New_York", "Africa/Casablanca")
NIGHTS = {"workdays": "Mon-Sat", "day_start": "22:00", "iterations": 100}
WEEKS_5, YEAR, ALL = timedelta(weeks=5), day(364), "all"

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("seed", SEEDS)]


def table():
    """The first site's shift runs through each change of the clocks."""
    long_night = {"every": "weekly", "days": "Sat", "service": 330}
    return customers(long_night, *["weekly"] * 3, *["2 weeks"] * 2, service=150)


def routes_of(plan, last):
    """By date, the shifts of a plan, whose cycle goes on if it has no end."""
    found = {}
    for d in range((min(last, plan.until or last) - plan.first_day).days + 1):
        own = plan.days[d] if d < len(plan.days) else plan.cycle[d % len(plan.cycle)]
        midnight = datetime.combine(plan.first_day + timedelta(d), time(), ZoneInfo(plan.timezone))
        found[midnight.date()] = [
            Shift(
                (midnight + timedelta(minutes=r.start)).astimezone(UTC).replace(tzinfo=None),
                r.end - r.start,
                plan.fleet[r.crew].name,
                tuple(
                    f"{s.arrival // 60 % 24:02}:{s.arrival % 60:02} {plan.nodes[s.node].name}"
                    for s in r.stops
                ),
            )
            for r in own.routes
        ]
    return found


class Drivers:
    """Apps for each crew and for all. Some miss up to five weeks of files, and some months."""

    def __init__(self, rng, folder):
        self.rng, self.folder, self.counts = rng, folder, Counter()
        self.apps, self.seen = {}, {}

    def offer(self, plan, today, truth, *, is_last=False):
        for file in self.folder.glob("*.ics"):
            file.unlink()
        ir.save_plan(self.folder / f"{ALL}.ics", plan)
        ir.save_plan(self.folder / "{crew}.ics", plan)
        self.counts["replans"] += 1
        for file in sorted(self.folder.glob("*.ics")):
            for key in ((file.stem, habit) for habit in ("casual", "sleeper")):
                app, seen = self.apps.setdefault(key, App()), self.seen.get(key)
                is_due = key[1] == "casual" and (not seen or today - seen > timedelta(days=20))
                if is_due or is_last or self.rng.random() < (0.4 if key[1] == "casual" else 0.1):
                    app.take(file.read_bytes())
                    self.seen[key] = today
                    self.counts["imported"] += 1
                    self.compare(app, key[0], truth, today - WEEKS_5, today + timedelta(days=70))
                else:
                    self.counts["skipped"] += 1

    def compare(self, app, crew, truth, first, last):
        days = [own for when, own in truth.items() if first <= when <= last]
        expected = sorted(s for own in days for s in own if crew in (ALL, s.crew))
        assert app.shifts(first, last) == expected
        self.counts["stops compared"] += sum(len(shift.stops) for shift in expected)

    def end(self, truth, today):
        """An app that never missed five weeks has the whole year right. Any has those and on."""
        for (crew, habit), app in self.apps.items():
            self.compare(
                app, crew, truth, MONDAY if habit == "casual" else today - WEEKS_5, day(500)
            )
        assert self.counts["skipped"] > self.counts["imported"] > self.counts["replans"] > 35
        print(dict(self.counts))


def todays(rng):
    today = MONDAY
    while today < YEAR:
        yield (today := today + timedelta(days=int(rng.integers(0, 15))))


@pytest.mark.parametrize("is_dated", [False, True])
def test_a_chain_of_kept_plans(tmp_path, seed, is_dated):
    rng, sites, crews, closed = np.random.default_rng([seed, is_dated]), table(), ["A", "B"], []
    drivers, truth, kept = Drivers(rng, tmp_path), {}, None
    listed, dates = list(sites), [MONDAY, *todays(rng)]
    for today in dates:
        first = today + timedelta(days=int(rng.choice([0, 1, 7 - today.weekday()])))
        if (change := rng.integers(5)) < 2:  # Routes go and come back.
            listed = sites[:2] + [site for site in sites[2:] if rng.random() < 0.7]
        elif change == 2:
            crews = sorted(map(str, rng.choice(["A", "B", "C"], rng.integers(1, 3), replace=False)))
        elif change == 3:
            closed = [str(first + timedelta(days=int(rng.integers(10))))]
        plan = ir.plan(
            listed,
            fleet=[{"name": name} for name in crews],
            keep=kept,
            today=today,
            first_day=first,
            until=first + timedelta(days=int(rng.integers(14, 60))) if is_dated else None,
            closed=closed,
            timezone=ZONES[seed % len(ZONES)],
            **NIGHTS,
        )
        ir.save_plan(kept := tmp_path / f"{drivers.counts['replans']}.json", plan)
        truth = {d: own for d, own in truth.items() if d < first} | routes_of(plan, day(500))
        drivers.offer(plan, today, truth, is_last=today == dates[-1])
    drivers.end(truth, dates[-1])


def change_of(project, rng, plan):
    today, crews = project.today, project._state.facts.crews
    soon, crew = today + timedelta(days=int(rng.integers(5))), str(rng.choice(crews))
    stops = [(d.date, s.node) for d in plan.days for r in d.routes for s in r.stops]
    when, node = next(stop for stop in stops if stop[0] >= today)
    changes = [
        lambda: project.close(str(soon)),
        lambda: project.away(crew, f"{soon}..{soon + timedelta(days=3)}"),
        lambda: project.move(plan.nodes[node].name, when, when + timedelta(days=1)),
        lambda: project.remove(crew) if len(crews) > 1 else project.add_crew(f"N{today:%j}"),
        lambda: project.edit(crew, {"name": f"R{today:%j}"}),
        project.undo,
    ]
    return changes[rng.integers(len(changes))]()


def test_a_project_s_exports_and_feeds(tmp_path, seed):
    from ihrrp_jax.project.calendars import feeds_of

    rng, path = np.random.default_rng(seed), tmp_path / "firm.ihrrp"
    create(path, table(), timezone=ZONES[seed % len(ZONES)], **NIGHTS)
    project = ir.Project(path, today=MONDAY, iterations=100)
    drivers, feeds, dates = Drivers(rng, tmp_path), {}, [MONDAY, *todays(rng)]
    plan = project.plan()
    truth = routes_of(plan, day(500))
    for today in dates:
        project.today = today
        try:
            change_of(project, rng, plan).accept()
            drivers.counts["changes"] += 1
        except ir.InputError:
            pass
        plan = project.plan()
        truth |= routes_of(plan, day(500))
        drivers.offer(plan, today, truth, is_last=today == dates[-1])
        feed = feeds_of(project._planner(), project._state, len(project.history))
        for crew in (crew.name for crew in plan.fleet if rng.random() < 0.5):
            feeds.setdefault(crew, App()).take(feed(crew), is_feed=True)
            drivers.compare(feeds[crew], crew, truth, today - WEEKS_5, day(500))
            drivers.counts["feeds"] += 1
    drivers.end(routes_of(project.plan(first_day=MONDAY), day(500)), dates[-1])
    assert drivers.counts["changes"] > 20
