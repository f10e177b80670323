"""A plan's page in a real browser, and plans that try it hard."""

from dataclasses import replace
from datetime import time, timedelta

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from ihrrp_jax.model.node import Node
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.outputs.page.render import plan_html
from ihrrp_jax.planner.plan.changes import Change
from tests.planner.plans import MONDAY, fleet_problem, plan_of, site, van

STOP_NAMES = "#sheet tr[data-node] td:nth-child(3)"
PHONE = {"viewport": {"width": 320, "height": 568}, "has_touch": True, "is_mobile": True}


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a plan's page, and fails the test if it has a fault or asks for any other file."""
    path, faults, pages = tmp_path / "plan.html", [], []

    def open_page(plan, *, now=None, address="", script="", **options):
        path.write_bytes(plan_html(plan))
        pages.append(page := browser.new_page(offline=True, **{"timezone_id": "UTC"} | options))
        page.set_default_timeout(10_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda r: r.url.startswith(path.as_uri()) or faults.append(r.url))
        set_clock(page, now or f"{plan.first_day - timedelta(1)}T12:00")
        page.add_init_script(script)
        page.goto(path.as_uri() + address)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


def set_clock(page, now):
    page.clock.set_fixed_time(f"{now}:00Z")


def texts(page, selector):
    return page.locator(selector).all_inner_texts()


def round_plan(stops=20, crews=("Anna", "Night van", "Spare")):
    """Anna's long Monday has loads, a moved visit, a break, and stops close by and at one place.

    She also takes the first site on Thursday. The night van has the last from Monday 22:00 on.
    """
    rng = np.random.default_rng(0)
    spots = np.array([50.02, 14.02]) + rng.normal(size=(stops + 1, 2)) / 99
    spots[1:4], spots[4:8] = spots[0], spots[8] + rng.normal(size=(4, 2)) / 9999
    places = [
        site(f"Riverside Bakery {i}", lat=lat, lon=lon, service=2, load=(1250, 2.5))
        for i, (lat, lon) in enumerate(spots.tolist(), start=1)
    ]
    places[-1] = replace(places[-1], name="Night Café", service=170)
    tip = Node("Tip", lat=50.03, lon=13.98, service=10, unload=True)
    fleet = [
        van(crews[0], hours=(480, 1300), break_length=30, break_window=(500, 900)),
        van(crews[1], hours=(1320, 1800)),
        van(crews[2], hours=(480, 960)),
    ]
    fleet = [replace(crew, capacity=(99_000, 999)) for crew in fleet]
    routes = {
        0: [Route(0, [*range(1, stops + 1)], break_after=9), Route(1, [stops + 1])],
        3: [Route(0, [1, stops + 2])],
    }
    details = {
        node: Details(
            f"{100 + node} Long Acre Road, Newtown NT1 2AB",
            f"01632 960{node:03}",
            "Ring at the side gate",
        )
        for node in range(1, stops + 1)
    }
    details[stops + 2] = Details("Quarry Lane", others=(("Account", "K-17"),))
    problem = fleet_problem([*places, tip], fleet)
    terms = {"load_names": ["kg", "m³"], "details": details, "shift_start": time(0)}
    moved = Change(places[1].name, MONDAY + timedelta(2), MONDAY, crews[0], "It is closed.")
    return replace(plan_of(problem, routes, **terms), changes=(moved,))


def with_end(plan, weeks):
    """The same on real dates, for some weeks."""
    days = [replace(plan.days[d % 7], date=MONDAY + timedelta(d)) for d in range(7 * weeks)]
    return replace(plan, days=tuple(days), until=days[-1].date)


def check_numbers(page, where, count):
    """Each stop has its number within the map, and none covers another."""
    frame = page.locator(where).bounding_box()
    numbers = page.locator(f"{where} .stop span")
    assert sorted(map(int, numbers.all_text_contents())) == [*range(1, count + 1)]
    boxes = numbers.evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")
    corners = np.array([(box["x"] - frame["x"], box["y"] - frame["y"]) for box in boxes])
    size = boxes[0]["width"]
    assert (corners > -1).all() and (
        corners + size < (frame["width"] + 1, frame["height"] + 1)
    ).all()
    assert pdist(corners).min() >= size
