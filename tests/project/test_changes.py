"""The changes of a working day, one at a time."""

from datetime import timedelta
from itertools import pairwise

import pytest

from ihrrp_jax import InputError, Project
from tests.project.conftest import SITES
from tests.project.firm import (
    CREWS,
    MONDAY,
    calls,
    create,
    customers,
    dates_of,
    day,
    position,
    rows_of,
)


def driving(project):
    return sum(route.driving_minutes for own in project.plan().days for route in own.routes)


def other_weekday(when):
    return day((when - MONDAY).days + (1 if when.weekday() < 4 else -1))


def test_an_absence_moves_only_that_crews_visits_and_says_what_it_costs(project):
    before, minutes = calls(rows_of(project)), driving(project)
    (_, when), (crew, _) = list(before.items())[20]
    proposal = project.away(crew.lower(), when)
    assert calls(rows_of(project)) == before
    proposal.accept()
    after = calls(rows_of(project))
    lost = {name for (name, own), (who, _) in before.items() if (own, who) == (when, crew)}
    assert {name for (name, _), _ in before.items() - after.items()} == lost
    assert {move.site for move in proposal.moves} == lost
    assert proposal.driving_minutes == pytest.approx(driving(project) - minutes)
    project.away(crew, when, cancel=True).accept()
    assert not project.plan().days[(when - MONDAY).days].away


def test_a_move_changes_one_date_and_outlives_a_fresh_plan(project):
    before, old = calls(rows_of(project)), dates_of(project, "s0")[1]
    new = other_weekday(old)
    proposal = project.move("K0", old, new, at="10:15", crew="Birch")
    proposal.accept()
    assert calls(rows_of(project)).keys() ^ before.keys() == {("s0", old), ("s0", new)}
    assert [(late.site, (late.comes - late.due).days) for late in proposal.newly_late] == [
        ("s0", 1)
    ]
    project.replan(fresh=True).accept()
    assert calls(rows_of(project))["s0", new] == ("Birch", "10:15")
    assert old not in dates_of(project, "s0")
    project.release("s0", new).accept()
    assert not project.plan().troubled_sites


def test_a_visit_moved_into_the_next_month_still_stands_for_its_own(tmp_path):
    project = create(tmp_path / "a.ihrrp", customers("monthly", "weekly"), until="2030-03-31")
    january, *later = dates_of(project, "s0")
    project.move("s0", january, "2030-02-01").accept()
    for today in (MONDAY, "2030-01-30", "2030-02-02"):
        project.today = today
        project.close("2030-03-30").accept()
        assert dates_of(project, "s0")[:3] == [day(25), *later]
    project.record("s0", "2030-02-01").accept()
    assert project.report(site="s0", month="2030-01").counts[:4] == (1, 0, 1, 0)


def test_a_move_that_breaks_a_rule_names_it_and_needs_insisting(project):
    old, content = dates_of(project, "s0")[0], rows_of(project)
    proposal = project.move("s0", old, day(5), crew="Ash")
    assert proposal.broken_rules == ("Sat 12 Jan 2030, Ash: the crew does not work on that day.",)
    with pytest.raises(InputError, match="insist=True"):
        proposal.accept()
    assert rows_of(project) == content
    proposal.accept(insist=True)
    project.replan(fresh=True).accept()
    assert calls(rows_of(project))["s0", day(5)][0] == "Ash"
    assert proposal.broken_rules[0] in project.plan().terms.caveats[0]
    closing = project.close(day(5))
    assert "no longer be kept" in " ".join(closing.notices)
    closing.accept()
    assert day(5) not in dates_of(project, "s0")


def test_a_pin_keeps_its_date_when_its_crew_is_away(project):
    when = dates_of(project, "s12")[0]
    crew, _ = calls(rows_of(project))["s12", when]
    project.move("s12", when, when).accept()
    project.away(crew, when).accept()
    assert calls(rows_of(project))["s12", when][0] != crew


def test_an_order_by_hand_stays_while_loads_grow(tmp_path):
    sites = customers(*["weekly"] * 5, fill="1 a day")
    project = create(tmp_path / "a.ihrrp", sites, capacity=35, fleet=CREWS[:1])
    when = dates_of(project, "s0")[1]
    stops = [row["site"] for row in rows_of(project) if row["date"] == str(when)][::-1]
    project.reorder("Ash", when, stops).accept()
    before = rows_of(project)
    assert [row["site"] for row in before if row["date"] == str(when)] == stops
    project.close(day(5)).accept()
    assert rows_of(project) == before


def test_the_best_offer_is_the_cheapest_place_and_can_be_taken(project):
    offers, minutes = project.offer(position(99), service=20), driving(project)
    assert 3 <= len({offer.date for offer in offers}) == len(offers) <= 5
    assert offers == sorted(offers, key=lambda offer: round(offer.driving_minutes, 6))
    best = offers[0]
    project.job("Wasps", position(99), on=best.date, crew=best.crew, service=20).accept()
    assert driving(project) - minutes == pytest.approx(best.driving_minutes)
    plan = project.plan(until=day(13))
    v, cost = plan.problem.names.index("Wasps"), plan.problem.move_cost
    routes = (r for own in plan.days for r in own.routes if r.minutes < 440 or v in r.path)
    paths = [[0, 0], *([u for u in route.path if u != v] for route in routes)]
    least = min(cost[a, v] + cost[v, b] - cost[a, b] for own in paths for a, b in pairwise(own))
    assert best.driving_minutes <= least + 1e-4


def test_a_new_customer_keeps_the_weekday_that_was_offered(project):
    offer = project.offer(position(98), every="2 weeks")[-1]
    proposal = project.add("Café", position(98), every="2 weeks", on=offer.date, crew=offer.crew)
    proposal.accept()
    assert dates_of(project, "Café") == [day((offer.date - MONDAY).days + d) for d in (0, 14, 28)]
    assert {m.site for m in proposal.moves if m.before is None} == {"Café"}


def test_a_job_ignores_the_units_of_the_table_and_outlives_an_import(tmp_path):
    sites = [{"name": "Depot", "lat": 48.14, "lon": 11.58}]
    sites += [{"name": "A", "lat": 48.1, "lon": 11.5, "visits per week": 1, "service (h)": 1}]
    project = create(tmp_path / "a.ihrrp", sites)
    project.job("A", "48.12,11.55", due=day(3), service=15).accept()
    project.update(sites).accept()
    (row,) = (row for row in rows_of(project) if row["site"] == "A (2)")
    minutes = [int(row[key][:2]) * 60 + int(row[key][3:]) for key in ("start", "departure")]
    assert (row["date"] <= str(day(3)), minutes[1] - minutes[0]) == (True, 15)


def test_an_import_follows_ids_and_leaves_the_past(project):
    project.today, dates = day(14), dates_of(project, "s1")
    past = rows_of(project, until=day(13))
    newer = [*SITES[:2], SITES[2] | {"name": "Mill"}, SITES[3] | {"every": "2 weeks"}, *SITES[5:]]
    newer.append(SITES[4] | {"id": "K99", "name": "Inn"})
    proposal = project.update(newer[::-1])
    assert {(site.id, site.kind, site.detail) for site in proposal.sites} == {
        ("K1", "changed", "name: 's1' to 'Mill'"),
        ("K2", "changed", "every: 'weekly' to '2 weeks'"),
        ("K3", "gone", ""),
        ("K99", "new", "every 7 days"),
    }
    proposal.accept()
    assert dates_of(project, "Mill")[: len(dates)] == dates
    assert len(dates_of(project, "s3")) == 2
    renamed = [
        row | {"site": row["site"].replace("s1", "Mill")} if row["id"] == "K1" else row
        for row in past
    ]
    assert rows_of(project, until=day(13)) == renamed


def test_a_customer_added_by_hand_is_the_one_that_reaches_the_table(project):
    project.add("Inn", position(50), every="weekly").accept()
    dates, (lat, lon) = dates_of(project, "Inn"), position(50)
    row = {"id": "K50", "name": "Inn", "lat": lat, "lon": lon, "every": "weekly"}
    project.update([*SITES, row]).accept()
    assert (dates_of(project, "K50"), dates_of(project, "Inn"), dates_of(project, "Inn (2)")) == (
        [],
        dates,
        [],
    )


def test_an_edit_may_name_a_role_that_has_no_column(project):
    project.edit("s0", {"days": "Fri", "name": "Lido"}).accept()
    assert {when.weekday() for when in dates_of(project, "Lido")} == {4}
    project.edit("Lido", {"active": "no"}).accept()
    assert dates_of(project, "Lido") == []
    project.edit("Lido", {"active": "yes"}).accept()
    assert len(dates_of(project, "Lido")) == 6
    project.edit("Ash", {"days": "Mon"}).accept()
    assert {row["weekday"] for row in rows_of(project) if row["crew"] == "Ash"} <= {"Mon"}


def test_a_new_crew_gets_work_and_nobody_another_date(tmp_path):
    sites = customers(*({"every": "weekly", "days": d} for d in ["Mon", "Tue", "Wed", "Thu"] * 3))
    project = create(tmp_path / "a.ihrrp", sites, fleet=CREWS[:1])
    proposal = project.update(fleet=CREWS)
    assert proposal.after.hours["Birch"] > proposal.before.hours["Ash"] / 3
    assert all(move.before.date == move.after.date for move in proposal.moves)
    proposal.accept()
    project.today = day(42)
    assert {row["crew"] for row in rows_of(project, first_day=day(42))} == {"Ash", "Birch"}


def test_settings_are_remembered_until_they_are_reset(tmp_path):
    path = tmp_path / "a.ihrrp"
    create(path, customers("daily"), holidays="DE-BY", closed=day(2))
    project = Project(path, today=MONDAY)
    dates = [when for _, when in calls(rows_of(project, until="2030-05-02"))]
    assert not {"2030-01-09", "2030-05-01"} & set(map(str, dates))
    project.update(reset="holidays").accept()
    assert "2030-05-01" in map(str, dates_of(project, "s0"))


def test_the_plan_rolls_forward_and_keeps_what_was_told(project):
    before = rows_of(project)
    project.today = day(22)
    assert project.plan().until == day(62)
    assert rows_of(project, until=day(41)) == before
    assert not project.plan().troubled_sites
    assert [step.kind for step in project.history] == ["start", "roll"]


def test_undo_goes_back_step_by_step_and_leaves_the_log(project):
    states, first = [rows_of(project)], dates_of(project, "s0")[0]
    for change in (lambda: project.close(day(15)), lambda: project.remove("s1")):
        change().accept()
        states.append(rows_of(project))
    project.today = first
    project.record("s0", first, note="Gate code changed").accept()
    for state in states[-2::-1]:
        project.undo().accept()
        assert calls(rows_of(project, first_day=day(7))) == calls(
            [r for r in state if r["date"] >= str(day(7))]
        )
    assert [line.note for line in project.report(site="s0").lines] == ["Gate code changed"]
    with pytest.raises(InputError, match="no change to undo"):
        project.undo()


def test_redo_goes_forward_again_until_a_new_change(project):
    states = [calls(rows_of(project))]
    for site in ("s1", "s2"):
        project.remove(site).accept()
        states.append(calls(rows_of(project)))
    at = 2
    for step in (-1, -1, 1, -1, 1, 1, -1):
        proposal = project.undo() if step < 0 else project.redo()
        assert proposal.text.endswith(
            f"id {max(at, at + step) + 1}: Removed 's{max(at, at + step)}'"
        )
        proposal.accept()
        assert calls(rows_of(project)) == states[(at := at + step)]
    project.remove("s3").accept()
    with pytest.raises(InputError, match="nothing to redo"):
        project.redo()


def test_a_new_crew_has_anothers_terms_but_not_its_absences(tmp_path):
    fleet = [{"name": "Ash"}, {"name": "Birch", "days": "Tue, Wed", "away": str(day(8))}]
    project = create(tmp_path / "a.ihrrp", customers(*["weekly"] * 4), fleet=fleet)
    project.add_crew(like="birch").accept()
    plan = project.plan()
    assert (plan.fleet[2].name, plan.fleet[2].days) == ("Birch (2)", plan.fleet[1].days)
    assert list(plan.days[8].away) == [1]
    project.update(fleet="none").accept()
    assert list(project.add_crew().after.hours) == ["Crew 1", "Crew 2"]
    with pytest.raises(InputError, match="they are numbered"):
        project.add_crew("Cedar")


def test_a_crew_that_falls_ill_at_noon_keeps_the_stops_that_it_made(project):
    first, *others = (row for row in rows_of(project) if row["date"] == rows_of(project)[0]["date"])
    project.today = first["date"]
    project.record(first["site"], "today").accept()
    project.away(first["crew"], "today").accept()
    own = [
        r["site"]
        for r in rows_of(project)
        if (r["date"], r["crew"]) == (first["date"], first["crew"])
    ]
    assert others and own == [first["site"]]
    assert not project.plan().troubled_sites


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.away("Elm", day(3)), "The crews are 'Ash', 'Birch'"),
        (lambda p: p.away("Ash", "soon"), "The date is 'soon'"),
        (lambda p: p.close(day(-1)), "before the project's first day"),
        (lambda p: p.move("s00", day(0), day(1)), "Did you mean 's0'"),
        (lambda p: p.move("s0", day(5), day(6)), "has no visit on Sat 12 Jan 2030. It has one on"),
        (lambda p: p.move("s0", *dates_of(p, "s0")[:2]), "already"),
        (lambda p: p.move("s0", day(0), "2099-01-01"), "too far ahead"),
        (lambda p: p.job("Nest", "11.58,48.14", due=day(3)), "look swapped"),
        (lambda p: p.job("Nest", position(1)), "needs a date"),
        (lambda p: p.add("Inn", position(1), every="often"), "'often'"),
        (lambda p: p.add("Inn", position(1), every=7, id="k1"), "'s1' has the id"),
        (lambda p: p.edit("s0", {"colour": "red"}), "No column is called 'colour'"),
        (lambda p: p.edit("s0", {"name": "s1"}), "Another site is called"),
        (lambda p: p.record("s0", day(3)), "has not come yet"),
        (lambda p: p.update(first_day=day(7)), "only for a new project"),
        (lambda p: p.report(month="March"), "such as 2027-01"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(project, path, change, message):
    content = path.read_bytes()
    with pytest.raises(InputError, match=message):
        change(project).accept()
    assert path.read_bytes() == content


def test_an_agreed_first_date_sets_a_customer_s_rhythm_around_a_fixed_route(project):
    crew, _ = calls(rows_of(project))["s0", (later := dates_of(project, "s0")[2])]
    project.reorder(crew, later, ["s0"]).accept()
    first = later - timedelta(14)
    added = project.add("Café", position(0), every="2 weeks", on=first, crew=crew)
    added.accept()
    assert dates_of(project, "Café") == [first, later, later + timedelta(14)]
    assert all(m.before.date == m.after.date for m in added.moves if m.site != "Café")


def test_a_renamed_crew_keeps_its_absence_and_its_routes(project):
    crew, _ = calls(rows_of(project))["s0", (ordered := dates_of(project, "s0")[0])]
    project.reorder(crew, ordered, ["s0"]).accept()
    project.away(crew, f"{day(7)}..{day(11)}").accept()
    before = calls(rows_of(project))
    (renamed := project.edit(crew, {"name": "Cedar"})).accept()
    assert not renamed.moves
    assert calls(rows_of(project)) == {
        key: (own.replace(crew, "Cedar"), start) for key, (own, start) in before.items()
    }
    assert project.away("Cedar", day(8), cancel=True)
    assert "the crew is gone" in " ".join(project.remove("Cedar").notices)


def test_a_route_under_way_takes_an_urgent_job_after_its_stops_that_are_done(tmp_path):
    sites = customers(*["weekly"] * 3, days="Mon")
    project = create(
        tmp_path / "a.ihrrp", sites, fleet=[{"name": "Ash"}, {"name": "Elm", "days": "Fri"}]
    )

    def today():
        return [
            (site, own)
            for (site, when), own in calls(rows_of(project)).items()
            if when == MONDAY and site != "Depot"
        ]

    before = today()
    for site, _ in before[:2]:
        project.record(site, MONDAY).accept()
    project.job("Wasps", position(int(before[0][0][1:])), due=MONDAY).accept()
    assert today()[:2] == before[:2] and "Wasps" in dict(today())
    told = {m.site for m in project.remove("Ash").moves if m.first_date == MONDAY}
    assert told == {"Wasps", before[2][0]}


def test_an_export_on_a_later_day_leaves_no_week_out(project):
    project.today = day(100)
    project.plan()
    project.today = day(50)
    rows = rows_of(project, first_day=day(50), until=day(90))
    assert sum(row["site"] == "s0" for row in rows) >= 5


def test_an_id_that_repeats_costs_no_site_its_past(project):
    sites = customers(*["weekly"] * 3)
    sites[2]["id"] = "K0"
    assert "'K0' is there twice" in " ".join(project.update(sites).notices)
    sites[3]["name"] = "Renamed"
    with pytest.raises(InputError, match="'s2' cannot be found by its id"):
        project.update(sites)


def test_a_customer_added_by_hand_takes_the_table_s_id(tmp_path):
    project = create(tmp_path / "a.ihrrp", customers(7))
    project.add("s1", position(1), every=7, id="For now").accept()
    assert [site.kind for site in project.update(customers(7, 7)).sites] == ["changed"]


def test_a_row_that_was_never_active_can_be_edited(tmp_path):
    sites = customers({"every": 7, "active": "no"}, {"every": 7, "active": "yes"})
    project = create(tmp_path / "a.ihrrp", sites)
    project.edit("s0", {"active": "yes"}).accept()
    assert dates_of(project, "s0")
