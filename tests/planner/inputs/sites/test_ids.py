"""A site keeps its history by its id, whatever becomes of its name."""

import csv
import io
from datetime import date

import pytest

import ihrrp_jax as ir
from ihrrp_jax.planner.outputs.rows import plan_csv
from ihrrp_jax.planner.pipeline import Pipeline
from ihrrp_jax.planner.settings import Settings

SHORT = {"first_day": "2030-01-07", "every": "monthly", "iterations": 200}
LATS = {"Mill": 47.07, "Quay": 47.23, "Inn": 47.3, "Depot": 47.15}


def table(*sites, header="Customer no"):
    """Each site is its id, its name and the place where it is."""
    rows = [*sites, ("", "Depot", "Depot")]
    return [{header: key, "Customer": name, "lat": LATS[at], "lon": 9.5} for key, name, at in rows]


GROCERS = table(("K1", "Grocer", "Mill"), ("K2", "Grocer", "Quay"))


def last_visits(sites, **settings):
    terms = Pipeline(Settings.read(**SHORT | settings)).prepare(sites).formulation.terms
    return [day and day.day for day in terms.last_visits[1:]], " ".join(terms.notices)


@pytest.mark.parametrize("header", ["id", "Customer no", "Kundennummer", "N° client", "Site ID"])
def test_usual_headers(header):
    found = ir.read_sites(
        table(("007", "Mill", "Mill"), ("", "Quay", "Quay"), header=header), every=7
    )
    assert [(site.id, site.name) for site in found.sites] == [("007", "Mill"), (None, "Quay")]


def test_a_number_that_several_sites_share_is_no_id():
    found = ir.read_sites(table(("17", "Mill", "Mill"), ("17", "Quay", "Quay")), every=7)
    assert not any(site.id for site in found.sites) and not found.reading.caveats
    assert "'17' repeats" in found.reading.ignored[0]


@pytest.fixture(scope="module")
def earlier():
    """The first grocer is visited on Tuesday the 8th, and the second on Thursday the 10th."""
    dated = zip(GROCERS, ["2030-01-08", "2030-01-10", ""], strict=True)
    return ir.plan([row | {"next visit": day} for row, day in dated], **SHORT)


@pytest.mark.parametrize(
    ("sites", "days"),
    [
        ([("K2", "Grocer", "Quay")], [10]),
        ([("k2", "Delicatessen", "Quay"), ("K1", "Grocer", "Mill")], [10, 8]),
        ([("K3", "Grocer", "Inn"), ("K2", "Grocer", "Quay")], [None, 10]),
    ],
)
def test_a_kept_plan_follows_the_ids(earlier, sites, days):
    found, said = last_visits(table(*sites), keep=earlier, first_day="2030-01-12")
    assert found == days and "matched by name" not in said


def test_the_one_that_is_gone_is_named_and_its_namesake_stays(earlier):
    plan = ir.plan(GROCERS[1:], keep=earlier, **SHORT)
    assert [(c.site, c.reason) for c in plan.replan.changes] == [
        ("Grocer (K1)", "It is no longer in the table.")
    ]


def test_ids_that_only_count_the_rows_are_not_followed():
    sites = table(("1", "Mill", "Mill"), ("2", "Quay", "Quay"), header="id")
    dated = zip(sites, ["2030-01-08", "2030-01-10", ""], strict=True)
    old = ir.plan([row | {"next visit": day} for row, day in dated], **SHORT)
    days, said = last_visits(
        table(("1", "Quay", "Quay"), header="id"), keep=old, first_day="2030-01-12"
    )
    assert days == [10] and "matched by name" in said


def test_a_plan_s_own_table_is_a_log_after_a_namesake_has_gone(earlier):
    log = plan_csv(earlier)
    rows = list(csv.DictReader(io.StringIO(log.decode("utf-8-sig"))))
    assert [(row["id"], list(row)[-1]) for row in rows[:2]] == [("K1", "id"), ("K2", "id")]
    days, said = last_visits(GROCERS[1:], visits=log, first_day="2030-01-12")
    assert days == [10] and "lacks the id" in said


@pytest.mark.parametrize(
    "row",
    [
        {"id": "2"},
        {"site": "2"},
        {"Customer no": "2", "site": "The old quay"},
        {"id": "", "site": "Quay"},
        {"id": "1", "site": "Quay"},  # Here it numbers the visits.
    ],
    ids=str,
)
def test_a_log_names_a_site_by_its_id_or_its_name(row):
    sites = table(("1", "Mill", "Mill"), ("2", "Quay", "Quay"))
    assert last_visits(sites, visits=[row | {"date": date(2030, 1, 3)}])[0] == [None, 3]
