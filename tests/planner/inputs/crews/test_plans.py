"""Whole plans with a fleet, from generated tables and from the shared cases."""

import json
import math
import subprocess
import sys

import pytest

from ihrrp_jax.examples import DEMO_CREWS, DEMO_SITES
from ihrrp_jax.model.score import score
from ihrrp_jax.planner.pipeline import plan

SEARCH = {"first_day": "2027-01-04", "iterations": 2000}


@pytest.fixture(params=["generated", "shared"])
def case(request, save):
    """Plans a shared case, or sites on a ring with these cells under this header."""

    def planned(name, header, cells, extra="", **options):
        if request.param == "shared":
            path = request.getfixturevalue("shared") / "cases" / "crews" / f"{name}.csv"
        else:
            rows = (
                f"s{i},{52.2 + 0.03 * math.sin(i):.4f},{-1.3 + 0.05 * math.cos(i):.4f},{cell}\n"
                for i, cell in enumerate(cells)
            )
            path = save(f"name,lat,lon,{header}\nDepot,52.2,-1.3\n{''.join(rows)}{extra}")
        return plan(path, **SEARCH, **options)

    return planned


def crews_by_site(result):
    crews = {site.node: set() for site in result.sites}
    for route in result.routes:
        for stop in route.stops:
            crews.get(stop.node, set()).add(route.crew)
    return list(crews.values())


def test_no_trip_exceeds_the_capacity(case):
    result = case("capacity", "every,load (kg)", ["7,1200"] * 8, capacity=3000)
    assert not result.troubled_sites
    assert max(load for route in result.routes for (load,) in route.trips) == 2400


def test_each_site_has_its_technician(case):
    result = case("skills", "every,Technician", ["7,A", "7,B"] * 4, crews=2)
    assert [crew.name for crew in result.fleet] == ["A", "B"]
    assert crews_by_site(result) == [{0}, {1}] * 4


def test_sites_keep_their_crew(case):
    result = case("two_crews", "every,service", ["twice a week,100"] * 14, crews=2, same_crew=True)
    assert not result.troubled_sites
    assert {len(crews) for crews in crews_by_site(result)} == {1}


def test_two_depots_are_no_sites(case):
    result = case("two_depots", "every", ["7"] * 6, extra="Depot,52.24,-1.37")
    assert (len(result.sites), result.troubled_sites) == (6, [])
    assert [crew.start for crew in result.fleet] == ["Depot", "Depot (2)"]


@pytest.mark.parametrize("options", [{}, {"break_": "30min@11:30-13:00"}])
def test_a_crew_leaves_later_and_does_not_wait(case, options):
    result = case("afternoon", "every,hours", ["7,14:00-17:00"] * 3, **options)
    assert result.routes
    assert all(route.start > 13 * 60 and route.waiting_minutes < 1 for route in result.routes)


@pytest.mark.slow
def test_even_is_repeatable_and_reports_only_driving(case):
    arguments = ("balance", "every,service", ["7,25"] * 12)
    result, packed = case(*arguments, even=True), case(*arguments)
    assert not result.troubled_sites
    assert result.driving_hours <= 1.1 * packed.driving_hours
    assert result.result.value == score(result.problem, result.rota).value <= result.result.bound
    assert -result.result.value * len(result.days) == pytest.approx(60 * result.driving_hours)
    assert "To spread the work, the plan drives" in result.terms.notices[-1]
    assert case(*arguments, even=True).rota == result.rota


@pytest.mark.slow
def test_even_drops_no_visit_that_pays(save):
    rows = "".join(f"s{i},{i % 3 + 20},{i},7,60,40\n" for i in range(8))
    sites = save(f"name,x,y,every,service,pay\nDepot,0,0\n{rows}")
    assert not plan(sites, even=True, **SEARCH).troubled_sites


@pytest.mark.slow
def test_weekly_sites_keep_their_day(case):
    periods = ["weekly", "weekly", "10", "20", "monthly", "45", "quarterly", "6 months"]
    result = case("min_gap", "every", periods, same_days=True)
    assert not result.troubled_sites
    assert all(len({day % 7 for day in site.visits}) == 1 for site in result.sites)


@pytest.mark.slow
def test_the_checker_accepts_the_demo_spread_evenly(ihrrp, tmp_path, shared):
    flags = ("--even", "--same-crew", "--iterations=1000", "--save-problem=p.json", "--out=s.json")
    run = ihrrp("plan", DEMO_SITES, "--fleet", DEMO_CREWS, *flags, "--json")
    assert json.loads(run.stdout)["reading"]["fleet"]["used"]["break"] == "'break'"
    command = [sys.executable, shared / "check.py", "p.json", "s.json"]
    assert subprocess.run(command, cwd=tmp_path).returncode == 0
