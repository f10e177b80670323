import json

import numpy as np
import pytest

from ihrrp_jax import InputError, load_schedule, save_plan
from tests.planner.dating.tables import day, slots, town, visit_days
from tests.planner.stages import prepare

MIXED = ["weekly,100", "2 weeks,60", "4 weeks,90"] * 4


def test_only_the_sites_that_come_and_go_change(plan_for):
    old = plan_for(town("every,service", *MIXED), crews=2)
    table = town("every,service", *MIXED[1:], "weekly,30", "8 weeks,30", first=1)
    new = plan_for(table, crews=2, keep=old, first_day=day(16))
    assert all(slots(new)[f"s{i}"] == slots(old)[f"s{i}"] for i in range(1, 12))
    assert len(slots(new)["s13"]) == 1 and not new.troubled_sites
    reasons = {change.site: change.reason for change in new.replan.changes}
    assert reasons == {"s0": "It is no longer in the table."} | dict.fromkeys(
        ["s12", "s13"], "It is new."
    )


def test_one_site_makes_room_for_a_new_one_that_has_no_choice(plan_for):
    old = plan_for(town("every,service", *["weekly,200"] * 4))
    full = ["Mon", "Tue", "Wed", "Thu", "Fri"][slots(old)["s0"][0][0]]
    new = plan_for(town("every,service,days", *["weekly,200"] * 4, f"weekly,200,{full}"), keep=old)
    assert not new.troubled_sites
    assert sum(bool(change.before and change.after) for change in new.replan.changes) == 1


def test_a_longer_period_gets_fewer_visits(plan_for):
    old = plan_for(town("every", "weekly", "weekly"))
    new = plan_for(town("every", "weekly", "4 weeks"), keep=old)
    assert len(slots(new)["s1"]) == 2 and slots(new)["s0"] == slots(old)["s0"]


def test_a_new_crew_takes_over_from_one_that_has_gone(plan_for, write):
    table = town("every,service", *["weekly,200"] * 16)
    old = plan_for(table, fleet=write("crews.csv", "name,shift\nAnn,8h\nBob,8h"))
    new = plan_for(table, fleet=write("crews.csv", "name,shift\nCy,8h\nBob,8h"), keep=old)
    assert slots(new) == slots(old)


def test_numbered_weeks_stay_in_step(plan_for):
    table = town("week,day", "1,Mon", "2,Tue")
    old = plan_for(table)
    new = plan_for(table, keep=plan_for(table, keep=old, first_day=day(7)), first_day=day(21))
    assert slots(new) == slots(old) and not new.replan.changes


def test_it_says_what_a_fresh_plan_would_save(plan_for, write):
    days = [[[f"s{d}"]] if d < 5 else [] for d in range(7)]
    kept = write("old.json", json.dumps({"format": "ihrrp-schedule/1", "days": days}))
    table = town("every", *["weekly"] * 5)
    plan, fresh = plan_for(table, keep=kept, iterations=5_000), plan_for(table)
    assert [own[0] for own in visit_days(plan).values()] == [0, 1, 2, 3, 4]
    assert plan.replan.saving == pytest.approx(1 - fresh.cost / plan.cost)


def test_the_kept_file_outlives_being_replaced(plan_for, tmp_path):
    save_plan(path := tmp_path / "plan.json", plan_for(town("every", "weekly")))
    for count in (1, 2):
        before = path.read_bytes()
        new = plan_for(town("every", *["weekly"] * (count + 1)), keep=path, closed=day(9))
        save_plan(path, new)
        assert (tmp_path / f"plan.before-{count}.json").read_bytes() == before
        assert load_schedule(path, new.problem) == new.rota


@pytest.mark.parametrize(
    "change", [{"days": [[]]}, {"days": [[[1]]] * 7}, {"meta": {"day_0": "soon"}}, {"meta": []}]
)
def test_a_damaged_plan_is_refused(plan_for, write, change):
    kept = write("old.json", json.dumps({"format": "ihrrp-schedule/1", "days": [[]] * 7} | change))
    with pytest.raises(InputError, match=r"old\.json"):
        plan_for(town("every", "weekly"), keep=kept)


@pytest.mark.slow
def test_a_plans_own_table_scores_as_the_plan_does(plan_for, tmp_path):
    table = town("every,service", *MIXED)
    for options in ({}, {"until": day(69)}):
        old = plan_for(table, crews=2, **options)
        save_plan(tmp_path / "rota.csv", old)
        found = plan_for(table, crews=2, current=tmp_path / "rota.csv").comparison
        assert found.current.driving_hours == pytest.approx(old.driving_hours * 7 / len(old.cycle))
        assert not found.broken_rules and not found.current.late_days
        assert found.planned.driving_hours <= found.current.driving_hours + 1e-9


@pytest.mark.slow
def test_todays_rota_is_scored_with_the_rules_that_it_breaks(plan_for, write):
    table = town(
        "every,service,days", "weekly,300", "weekly,300", "weekly,5,Tue", "weekly", "weekly"
    )
    rota = "site,day,week\ns0,Mon,\ns1,Mon,\ns2,Wed,\ns3,Sat,1\ns9,Mon,2\ns3,Sat,1"
    plan = plan_for(table, current=write("rota.csv", rota))
    found, said = plan.comparison.current, " ".join(plan.comparison.broken_rules)
    assert (found.late_days, found.sites_late, found.sites_left_out, found.routes) == (
        3.5,
        1,
        1,
        2.5,
    )
    assert "too long" in said and "'s2' takes no visit" in said and "does not work" in said
    assert "'s9'" in " ".join(plan.terms.notices) and "twice" in " ".join(plan.terms.notices)
    assert not plan.troubled_sites


def test_a_rotas_weeks_may_be_any_number_and_are_named_if_they_are_none(plan_for, write):
    table, rota = town("every", "14", "14"), "site,day,week\ns0,Mon,{}\ns1,Mon,{}"
    plan = plan_for(table, current=write("rota.csv", rota.format("1.0E+00", "2.0")))
    assert plan.comparison.current.visits == 1
    plan = plan_for(table, current=write("rota.csv", rota.format("red", "blue")))
    assert "'week' is not used" in " ".join(plan.terms.notices)


@pytest.mark.slow
@pytest.mark.parametrize("option", ["visits", "current"])
def test_a_damaged_table_of_visits_is_read_or_refused(write, option):
    sites, rng = write("sites.csv", town("every", "7", "14")), np.random.default_rng(0)
    cells = [
        "s0",
        "s1",
        "Depot",
        "2027-01-01",
        "9999-12-31",
        "0001-01-01",
        "Mon",
        "2",
        "",
        "\0",
        '"',
    ]
    headers = ["site,date", "site,day,week", "date,crew,site,stop", "site,day,every", "date"]
    outcomes = set()
    for _ in range(150):
        rows = [",".join(rng.choice(cells, rng.integers(1, 5))) for _ in range(rng.integers(6))]
        path = write("visits.csv", "\n".join([rng.choice(headers), *rows]))
        try:
            prepare(sites, first_day=day(0), **{option: path})
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
