"""Random businesses with every rule, checked on their CSV and by a plain walk of each route."""

from datetime import date
from itertools import groupby, pairwise

import numpy as np
import pytest

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.route_times import route_times
from ihrrp_jax.model.schedule import Route
from tests.cases import first_fast
from tests.planner.dating.tables import MONDAY, day, rows_of, slots, town, visit_days

HEADER = "every,service,hours,fill,size,needs,min gap,last visit,next visit,closed dates,kind"


def business(seed):
    rng = np.random.default_rng(seed)

    def maybe(text, chance=0.3):
        return text if rng.random() < chance else ""

    def stretch():
        first = int(rng.integers(0, 40))
        return f"{day(first)}..{day(first + int(rng.integers(0, 9)))}"

    rows = [
        ",".join(
            [
                rng.choice(["twice a week", "7", "7", "10", "14", "28", "84"]),
                str(rng.integers(10, 40 + 30 * (seed % 5))),
                maybe(rng.choice(["Mon-Wed 9-12; Thu 13-17", "Mon-Fri 8-11 14-16", "Tue 8-17"])),
                str(rng.integers(1, 4)),
                "40",
                maybe("cold", 0.2),
                maybe("3"),
                maybe(str(day(-int(rng.integers(3, 30)))), 0.7),
                maybe(str(day(int(rng.integers(2, 20)))), 0.15),
                maybe(stretch(), 0.2),
                "",
            ]
        )
        for _ in range(rng.integers(4, 22))
    ]
    rows += [",10,,,,,,,,,unload"] * (seed % 2)
    crews = "name,days,capacity,skills,break,away\n"
    crews += (
        f"Ann,Mon-Fri,90,cold,30min@11:30-13:00,{stretch()}\nBob,Tue-Thu,60,,,{maybe(stretch())}"
    )
    options = {"closed": stretch(), "holidays": "DE-BY", "until": day(int(rng.integers(20, 70)))}
    if seed % 4 == 3:
        options = {"closed": options["closed"]}
    options |= {"same_crew": seed % 3 == 0, "first_day": day(seed % 3)}
    return rows, crews, options


def within(text, when):
    first, _, last = text.partition("..")
    return bool(text) and first <= str(when) <= last


def check_rules(plan, rows, crews, options):
    rules, cells = FleetRules.of(plan.problem), [row.split(",") for row in rows]
    away = [line.rpartition(",")[2] for line in crews.splitlines()[1:]]
    for each in plan.days:
        assert len({route.crew for route in each.routes}) == len(each.routes)
        weekday = (each.date - plan.rota_start).days % rules.pattern_days
        for route in each.routes:
            assert not within(options["closed"], each.date) and not within(
                away[route.crew], each.date
            )
            assert rules.works[route.crew, weekday] and each.closure is None
            stops, rest = route.path[1:-1], route.rest and route.rest.after
            assert all(rules.has_skills[v, route.crew] for v in stops)
            assert rules.is_tip[stops[-1]] or not rules.crews[route.crew].returns_empty
            # The plan's times are rounded up, so a leaving time in the minute before must do.
            start = (route.start - 8 * 60) * 60
            drafts = (
                Route(route.crew, stops, leave=max(t, 0), break_after=rest)
                for t in range(start, start - 60, -1)
            )
            assert any(is_on_time(rules, draft, weekday) for draft in drafts)
    assert "holidays" not in options or day(2) not in {
        each.date for each in plan.days if each.routes
    }
    last = {site.name: site.last_visit for site in plan.sites}
    for (_, crew), stops in groupby(rows_of(plan), key=lambda row: (row["date"], row["crew"])):
        aboard = 0
        for row in stops:
            if row["kind"] == "unload":
                aboard = 0
                continue
            own, when = cells[int(row["site"][1:])], date.fromisoformat(row["date"])
            assert not within(own[9], when)
            if before := last[row["site"]]:
                assert (when - before).days >= int(own[6] or 1)
                assert float(row["load"]) == min((when - before).days * int(own[3]), 40)
            aboard, last[row["site"]] = aboard + float(row["load"]), when
            assert aboard <= {"Ann": 90, "Bob": 60}[crew]


def is_on_time(rules, route, weekday):
    try:
        return bool(route_times(rules, route, weekday))
    except ValueError:
        return False


def check_report(plan):
    start = (plan.first_day - MONDAY).days
    for site, days in zip(plan.sites, visit_days(plan).values(), strict=True):
        gaps = [b - a for a, b in pairwise(days)]
        assert [d + start for d in site.visits] == days
        assert list(site.gaps[: None if plan.until else -1]) == gaps
        before = (site.last_visit - MONDAY).days if site.last_visit else start - 1
        longest = max(b - a for a, b in pairwise([before, *days, start + len(plan.days)]))
        assert site.reason or longest <= site.period


@pytest.mark.parametrize("seed", first_fast(range(12), 1))
def test_dated_routes_keep_every_rule_and_a_replan_changes_nothing(plan_for, write, seed):
    rows, crews, options = business(seed)
    options |= {"fleet": write("crews.csv", crews), "iterations": 300}
    plan = plan_for(town(HEADER, *rows), **options)
    check_rules(plan, rows, crews, options)
    check_report(plan)
    again = plan_for(town(HEADER, *rows), keep=plan, **options)
    assert not again.replan.changes and slots(again) == slots(plan)
    assert again.days == plan.days
    others = [*business(seed + 100)[0][:2], *rows[2:]]
    changed = plan_for(town(HEADER, *others), keep=plan, **options | {"first_day": day(9)})
    check_rules(changed, others, crews, options)
    check_report(changed)
