import random
from dataclasses import replace
from datetime import date, timedelta

import pytest

from tests.planner.audit.cases import ONE_OFF
from tests.planner.audit.checker import find_contract_faults
from tests.planner.audit.checker.moves import move_faults
from tests.planner.audit.coverage import contract_rules_of
from tests.planner.audit.drawing_contracts import draw_contracts
from tests.planner.audit.running import chosen_seeds, plan_files

USUAL_SEEDS = [*range(5), 11, 29, 39, 42, 83]  # The last five have rare meetings of rules.


def checked_plan(case, folder, *flags):
    folder.mkdir()
    rows, summary = plan_files(case, folder, "--out", str(folder / "plan.json"), *flags)
    assert_none(find_contract_faults(case, rows, summary), folder)
    assert "broken_rule" not in {finding["code"] for finding in summary["findings"]}
    return rows, summary


def assert_none(faults, folder):
    lines = [f"{rule}: {text}" for rule, text in faults]
    assert not lines, "\n".join([f"See {folder}", *lines[:20]])


def later(case, rows, first_day):
    """The case on a later day, with all visits made as planned."""
    names = {site.name for site in case.sites}
    planned = [(date.fromisoformat(row["date"]), row["site"]) for row in rows]
    made = [(day, name) for day, name in planned if day < first_day and name in names]
    log = (*case.log, *made)
    return replace(
        case, first_day=first_day, kept_from=case.first_day, log=log, has_log_file=bool(case.log)
    )


@pytest.mark.parametrize("seed", chosen_seeds(USUAL_SEEDS))
def test_each_site_gets_what_it_was_sold_and_a_replan_tells_what_moved(seed, tmp_path):
    case, chance = draw_contracts(seed), random.Random(seed)
    rows, _ = checked_plan(case, tmp_path / "first")
    keep = "--keep", str(tmp_path / "first" / "plan.json")

    same = later(case, rows, case.first_day + timedelta(chance.choice([0, chance.randrange(40)])))
    new_rows, summary = checked_plan(same, tmp_path / "same", *keep)
    jobs = (site for site in case.sites if site.every in ONE_OFF and site.next_visit)
    overdue = {site.name for site in jobs if site.next_visit < same.first_day}
    moves = [m for m in summary["replan"]["moves"] if m["before"] or m["site"] not in overdue]
    assert_none([("moved", move) for move in moves], tmp_path / "same")
    assert_none(move_faults(same, rows, new_rows, summary), tmp_path / "same")

    lost = chance.choice(rows[: len(rows) // 2 + 1])
    day = date.fromisoformat(lost["date"])
    crews = [
        replace(c, away=(*c.away, (day, day))) if c.name == lost["crew"] else c for c in case.crews
    ]
    sick = replace(later(case, rows, day), crews=crews)
    new_rows, summary = checked_plan(sick, tmp_path / "sick", *keep)
    assert summary["replan"]["moves"]
    assert_none(move_faults(sick, rows, new_rows, summary), tmp_path / "sick")


def test_the_usual_seeds_have_every_rule():
    cases = [contract_rules_of(draw_contracts(seed)) for seed in USUAL_SEEDS]
    assert [rule for rule in cases[0] if not any(case[rule] for case in cases)] == []
