"""Judges a plan by the manual alone. Nothing here may import the planner.

Each check yields faults, as pairs of a rule's name and what is wrong.
"""

from tests.planner.audit.checker.contracts import contract_faults, counted_faults
from tests.planner.audit.checker.lateness import lateness_faults
from tests.planner.audit.checker.plans import read_plan
from tests.planner.audit.checker.routes import route_faults
from tests.planner.audit.checker.summary import (
    row_faults,
    summary_faults,
    timetable_faults,
    verdict_faults,
)
from tests.planner.audit.checker.visits import visit_faults


def find_faults(case, rows, summary, printed=None):
    """The faults in a plan's .csv rows, its --json summary and, if given, its printed one."""
    plan = read_plan(case, rows, summary)
    checks = (route_faults, visit_faults, lateness_faults, counted_faults, summary_faults)
    faults = [fault for check in checks for fault in check(plan)]
    return faults if printed is None else [*faults, *verdict_faults(summary, printed)]


def find_contract_faults(case, rows, summary):
    """The same for a plan of contracts, which has no cycle to be held against."""
    plan = read_plan(case, rows, summary)
    checks = (route_faults, row_faults, timetable_faults, counted_faults, contract_faults)
    return [fault for check in checks for fault in check(plan)]
