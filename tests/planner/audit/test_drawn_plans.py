import pytest

from tests.planner.audit.checker import find_faults
from tests.planner.audit.coverage import rules_of
from tests.planner.audit.drawing import draw_case
from tests.planner.audit.running import chosen_seeds, plan_files, run

USUAL_SEEDS = [*range(20), 48]  # The last has more work than its crews have hours.


@pytest.mark.parametrize("seed", chosen_seeds(USUAL_SEEDS))
def test_a_plan_keeps_every_rule_and_its_summary_is_true(seed, tmp_path):
    case = draw_case(seed)
    rows, summary = plan_files(case, tmp_path)
    printed = run(case, tmp_path) if seed % 4 == 1 else None
    faults = [f"{rule}: {text}" for rule, text in find_faults(case, rows, summary, printed)]
    assert not faults, "\n".join([f"See {tmp_path}", *faults[:20]])
    assert "broken_rule" not in {finding["code"] for finding in summary["findings"]}


def test_the_usual_seeds_have_every_rule():
    cases = [rules_of(draw_case(seed)) for seed in USUAL_SEEDS]
    assert [rule for rule in cases[0] if not any(case[rule] for case in cases)] == []
