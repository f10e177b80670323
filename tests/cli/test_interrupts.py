"""In any phase, Ctrl-C or SIGTERM leaves all outputs new or all old, and says which."""

import signal
from pathlib import Path
from pkgutil import resolve_name

import pytest

from ihrrp_jax.runtime import stopping

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")

TOWN = "name,lat,lon,every\nDepot,52.2,-1.3,\nA,52.21,-1.31,7\nB,52.22,-1.33,14\n"
OUTPUTS = ("plan.json", "plan.ics", "plan.csv", "problem.json")
COMMAND = (
    "plan town.csv --from 2030-01-07 --closed 2030-01-08 --iterations 50 --out plan.json "
    "--out plan.ics --out plan.csv --save-problem problem.json"
)
PLANNER = "ihrrp_jax.planner"
# Where signals arrive, and whether the files are new after one of them and after two.
PHASES = {
    f"{PLANNER}.pipeline:make_roster": (False, False),
    f"{PLANNER}.cycle:solve": (True, False),
    "ihrrp_jax.search.dates.search:search_dates": (True, False),
    "ihrrp_jax.cli.planning:show": (True, True),
    f"{PLANNER}.outputs.rows:plan_csv": (True, False),
    "pathlib:Path.replace": (True, True),
}


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("phase", PHASES)
def test_all_outputs_are_new_or_all_are_old(run, monkeypatch, phase, name, count):
    Path("town.csv").write_text(TOWN)
    for output in OUTPUTS:
        Path(output).write_text("old")
    before, original = set(Path().iterdir()), resolve_name(phase)
    signals = [getattr(signal, name)] * count

    def interrupted(*arguments, **options):
        is_ours = not phase.startswith("pathlib") or Path(arguments[1]).name in OUTPUTS
        while signals and is_ours:
            signal.raise_signal(signals.pop())
        return original(*arguments, **options)

    monkeypatch.setattr(stopping, "_ECHO_SECONDS", -1)
    monkeypatch.setattr(phase.replace(":", "."), interrupted)
    said, are_new = run(COMMAND, status=130).err, PHASES[phase][count - 1]
    assert [Path(output).read_text("utf-8") != "old" for output in OUTPUTS] == [are_new] * 4
    assert ("All files are new" if are_new else "No file was changed") in said
    assert set(Path().iterdir()) == before
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_workbook_past_excel_s_rows_is_refused_and_costs_no_other_file(run, monkeypatch):
    Path("town.csv").write_text(TOWN)
    monkeypatch.setattr(f"{PLANNER}.outputs.xlsx._MOST_ROWS", 2)
    said = run("plan town.csv --iterations 50 --out a.xlsx --out a.csv", status=2).err
    assert "a.xlsx: a sheet holds 2 rows, and the plan has 3" in said
    assert Path("a.csv").exists() and not Path("a.xlsx").exists()


@pytest.mark.slow
def test_the_demo_does_not_offer_what_was_just_run(run):
    first = run("demo --iterations 10 --out plan.html").err
    assert "demo --out" not in first and "demo --save-sites" in first
    second = run("demo --iterations 10 --save-sites s.csv --save-crews c.csv").err
    assert "demo --save-sites" not in second and "plan s.csv --fleet c.csv" in second
    assert "Redistribution and use in source and binary" in Path("plan.html").read_text("utf-8")
