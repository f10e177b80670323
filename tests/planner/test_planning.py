"""The problem that a table poses, the plan for it, and the commands."""

import json
import runpy
import subprocess
import sys
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from ihrrp_jax.examples import DEMO_CREWS, DEMO_SITES, EXAMPLE_SITES
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.planner.pipeline import plan
from ihrrp_jax.planner.settings import Settings
from tests.planner.stages import prepare, travel_times

MONDAY = date(2030, 1, 7)


def problem_of(table, **settings):
    """A kilometre is a minute."""
    return prepare(table, first_day=MONDAY, speed=60, detour=1, **settings).problem


def on_days(days, length):
    return Rota([[[1]] if day in days else [] for day in range(length)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("every", "visits"),
    [
        ("daily", 10),
        ("2", 6),
        ("3 times a week", 6),
        ("twice a week", 4),
        ("6", 3),
        ("13", 2),
        (14, 1),
    ],
)
def test_the_optimum_is_as_punctual_as_can_be_and_worth_minus_its_driving(read, every, visits):
    """The site takes nearly a whole shift of driving, so lateness could not be more tempting."""
    problem = problem_of(read("name,x,y\ndepot,0,0\nfar,235,0", every=every))
    workdays = [day for day in range(14) if day % 7 < 5]
    choices = [np.compress(mask, workdays).tolist() for mask in product([0, 1], repeat=10)]
    best = max(choices, key=lambda days: score(problem, on_days(days, 14)).value)
    assert len(best) == visits
    assert score(problem, on_days(best, 14)).value == pytest.approx(-470 * visits / 14)


@pytest.mark.parametrize("longest", [7, 14])
def test_in_overload_sites_are_late_before_any_is_left_out(read, longest):
    rows = "".join(f"s{i},{i + 1},0,{7 if i < 6 else longest}\n" for i in range(9))
    table = read(f"name,x,y,every\ndepot,0,0,\n{rows}", service="6h")  # A shift fits one visit.
    result = plan(table, iterations=30_000)
    assert all(site.gaps and max(site.gaps) <= 2 * site.period for site in result.sites)
    assert result.crews_needed == 2


@pytest.mark.slow
def test_a_start_is_not_lost():
    good = plan(EXAMPLE_SITES, iterations=2_000)
    assert plan(EXAMPLE_SITES, iterations=0, start=good.rota).result.value >= good.result.value


def test_a_contract_pays_pro_rata_less_fees_and_driving(read):
    problem = problem_of(
        read("name,x,y,pay,late\ndepot,0,0\na,30,0,70,4", every=10), driving_cost=12
    )
    assert score(problem, on_days([0], 7)).value == pytest.approx((49 - 12) / 7)
    assert score(problem, on_days([0], 14)).value == pytest.approx((70 - 4 * 4 - 12) / 14)


def test_rounding_is_upward_and_under_a_second_a_leg(read):
    rows = "".join(f"s{i},{i * 0.0101},0\n" for i in range(1, 50))
    table = read(f"name,x,y\ndepot,0,0\n{rows}", plane_unit="km", service="0.1")
    excess = problem_of(table).time[1:] - 6 - travel_times(table, speed=60, detour=1).seconds[1:]
    assert 0 <= excess.min() < excess.max() < 1


@pytest.mark.parametrize(
    ("hours", "day_start", "minutes"),
    [
        ("09:00,12:00", "08:00", (60, 210)),
        ("06:00,", "08:00", (0, 930)),
        ("09:00,09:00", "08:00", (60, 60)),
        ("05:00,07:00", "08:00", (0, 0)),
        ("22:00,10:00", "08:00", (0, 90)),
        ("01:00,05:00", "22:00", (180, 390)),
        ("00:00,00:00", "22:00", None),
    ],
)
def test_service_ends_by_closing_time(read, hours, day_start, minutes):
    table = read(f"name,x,y,opens,closes\ndepot,0,0\na,1,0,{hours}", service=30)
    window = problem_of(table, day_start=day_start).nodes[1].open
    assert window == (minutes and (60 * minutes[0], 60 * minutes[1]))


@pytest.mark.parametrize("shift", [7.5, "7h30", "7:30", 450, "450 min"])
def test_spellings_of_a_shift(shift):
    assert Settings.read(shift=shift).shift == 27_000


@pytest.mark.parametrize(
    "option",
    [{"shift": 0}, {"crews": 0}, {"speed": 0}, {"workdays": "?"}, {"first_day": "9999-12-31"}],
)
def test_bad_options_are_refused(option):
    with pytest.raises(InputError, match=f"^{next(iter(option))} is "):
        plan(EXAMPLE_SITES, **option)


def test_the_example_is_what_its_script_writes(tmp_path):
    main = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "make_example"))["main"]
    main(tmp_path)
    for table in (EXAMPLE_SITES, DEMO_SITES, DEMO_CREWS):
        assert (tmp_path / table.name).read_bytes() == table.read_bytes()
    for sites, fleet in ((EXAMPLE_SITES, None), (DEMO_SITES, DEMO_CREWS)):
        formulation = prepare(sites, fleet=fleet)
        assert [notice.code.name for notice in formulation.terms.findings] == ["FOUR_WEEKS"]
        assert not formulation.roster.table.reading.ignored


@pytest.mark.slow
def test_demo_then_plan_then_a_better_plan(ihrrp, tmp_path):
    tables = ("--save-sites=s.csv", "--save-crews=c.csv")
    demo = ihrrp("demo", "--iterations=2000", "--json", *tables, "--out=a.json")
    first = json.loads(demo.stdout)
    assert not first["trouble"]
    assert -first["value"] * first["cycle_days"] == pytest.approx(60 * first["driving_hours"])
    flags = ("--fleet=c.csv", "--iterations=1", "--start=a.json", "--out=a.json", "--json")
    again = ihrrp("plan", "s.csv", *flags)
    assert json.loads(again.stdout)["value"] >= first["value"]
    assert "Read 78 sites" in again.stderr


@pytest.mark.slow
def test_the_checker_accepts_a_saved_problem_and_plan(ihrrp, tmp_path, shared):
    flags = ("--iterations=500", "--workdays=Mon-Thu", "--save-problem=p.json", "--out=s.json")
    assert ihrrp("plan", EXAMPLE_SITES, *flags).returncode == 0
    command = [sys.executable, shared / "check.py", "p.json", "s.json"]
    assert subprocess.run(command, cwd=tmp_path).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["plan", "sites.csv", "--out", "sites.csv"],
        ["plan", "sites.csv", "--matrix", "m.json", "--save-problem", "m.json"],
        ["plan", "sites.csv", "--out", "p.json", "--save-problem", "p.json"],
        ["demo", "--save-sites", "sites.csv"],
        ["demo", "--save-crews", "sites.csv"],
        ["plan", "other.csv", "--fleet", "sites.csv", "--out", "sites.csv"],
    ],
)
def test_no_file_is_lost(ihrrp, save, arguments):
    files = [save("mine"), save("mine", "m.json")]
    run = ihrrp(*arguments)
    assert (run.returncode, "another name" in run.stderr) == (2, True)
    assert [file.read_text() for file in files] == ["mine", "mine"]
