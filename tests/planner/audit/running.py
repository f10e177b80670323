"""Runs the command on a case, in this process. Only this file of the audit knows the planner."""

import contextlib
import csv
import io
import json
import os

from ihrrp_jax.cli.app import main
from tests.cases import first_fast
from tests.planner.audit.writing import write_case

ITERATIONS = 200


def chosen_seeds(usual):
    span = os.environ.get("IHRRP_AUDIT_SEEDS")
    return range(*map(int, span.split(":"))) if span else first_fast(usual, 5)


def plan_files(case, folder, *flags):
    """The rows of the plan's .csv, and what --json prints."""
    printed = run(case, folder, "--out", str(folder / "plan.csv"), "--json", *flags)
    with (folder / "plan.csv").open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file)), json.loads(printed)


def run(case, folder, *flags):
    """What the command prints on standard output."""
    arguments = [*write_case(case, folder), "--iterations", str(ITERATIONS), *flags]
    output, errors = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
            main(arguments)
    except SystemExit as ending:
        assert ending.code == 0, errors.getvalue()
    return output.getvalue()
