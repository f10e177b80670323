"""The page on paper, as the PDF that a browser prints."""

# ruff: noqa: F811
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from ihrrp_jax.model.node import Node
from tests.browsing import browser  # noqa: F401
from tests.planner.outputs.pages import PHONE, check_numbers, opened, round_plan  # noqa: F401
from tests.planner.plans import plan_of, problem_of, site

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext on PATH"),
]
PAPERS = ("A4", "Letter")


def printed(page, paper="A4"):
    """The words on each page."""
    command = ["pdftotext", "-layout", "-", "-"]
    text = subprocess.check_output(command, input=page.pdf(format=paper)).decode()
    return [" ".join(part.split()) for part in text.split("\f")[:-1]]


@pytest.mark.parametrize("options", [PHONE, {}], ids=["phone", "desk"])
def test_twenty_stops_fit_one_page_with_their_details_and_map(opened, options):
    page = opened(round_plan(), **options)
    for paper in PAPERS:
        day, night = printed(page, paper)
        assert day.startswith("Mon 4 Jan 2027 Anna Page 1 of 1") and "Back at Depot" in day
        assert day.count("Long Acre") == day.count("960") == day.count("gate") == 20
        assert night.startswith("Mon 4 Jan 2027 Night van Page 1 of 1")
        assert re.search(r"Night Café 50\.\d{5}, 14\.\d{5}", night)  # It has no address.
    page.emulate_media(media="print")
    check_numbers(page, "#paper .crew-0 > .paper-map", 20)


def test_with_longer_notes_twenty_stops_give_up_their_map(opened):
    plan, notes = round_plan(), "Ring at the side gate and wait for the caretaker. " * 2
    details = {node: own._replace(notes=notes) for node, own in plan.terms.details.items()}
    plan = replace(plan, terms=replace(plan.terms, details=details))
    page = opened(plan, address="#day-1&crew=Anna")
    assert len(printed(page, "Letter")) == 1 and page.locator("#paper .paper-map").count() == 0


def test_thirty_stops_without_details_fit_one_page(opened):
    sites = [site(f"Site {i}", lat=50 + i / 99, lon=14 + i % 3 / 99) for i in range(30)]
    problem = problem_of(sites, depot=Node("Depot", lat=50, lon=14.1))
    page = opened(plan_of(problem, {0: [list(range(1, 31))]}))
    assert [len(printed(page, paper)) for paper in PAPERS] == [1, 1]


def test_every_page_of_a_long_route_has_its_date_crew_and_number(opened):
    page = opened(round_plan(45), address="#day-8&crew=Anna")
    for paper in PAPERS:
        pages = printed(page, paper)
        for i, text in enumerate(pages, start=1):
            assert text.startswith(f"Mon 11 Jan 2027 Anna Page {i} of {len(pages)}")
        assert re.findall(r"Bakery (\d+)", " ".join(pages)) == [str(i) for i in range(1, 46)]
    page.select_option("#crew", label="Spare")
    assert printed(page) == ["Mon 11 Jan 2027 Spare has no route on this day."]


def test_without_scripts_pages_are_headed_too_and_the_details_follow(opened):
    pages = printed(opened(round_plan(45), java_script_enabled=False))
    assert all("Mon 4 Jan 2027 · Anna" in text for text in pages[:2])
    assert all(f"Page {i} of" in text for i, text in enumerate(pages, start=1))
    assert "145 Long Acre Road" in " ".join(pages)
