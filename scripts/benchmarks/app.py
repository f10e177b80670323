"""The app in a browser: how long a planner waits, also while a search runs."""

import argparse
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import ihrrp_jax as ir
from benchmarks.runs import print_table
from benchmarks.towns import new_sites, write_sites

_FIRST_DAY, _LOGGED = date(2027, 1, 4), timedelta(weeks=13)
_SITES_PER_CREW, _SERVICE, _REPEATS = 200, 12, 5
_SHOWN = "main:not([aria-busy]) .leaflet-container"


def _project(folder: Path, size: int) -> Path:
    """One with a quarter of a year in its log."""
    sites = new_sites(np.random.default_rng(0), range(size), _SERVICE)
    table, path = write_sites(folder / "sites.csv", sites), folder / f"{size}.ihrrp"
    settings = {"crews": size // _SITES_PER_CREW, "first_day": _FIRST_DAY}
    project = ir.Project.create(path, table, today=_FIRST_DAY, time_limit=size / 100, **settings)
    ir.save_plan(folder / "log.csv", project.plan())
    project.today = _FIRST_DAY + _LOGGED
    project.update(visits=folder / "log.csv").accept()
    return path


class _Planner:
    """Each method does one thing, and returns once its result is on the screen."""

    def __init__(self, page: Any) -> None:
        self._page = page

    def until(self, selector: str) -> None:
        self._page.evaluate(
            "async (own) => { while (!document.querySelector(own)) "
            "await new Promise(requestAnimationFrame); await new Promise(requestAnimationFrame) }",
            selector,
        )

    def press(self, name: str) -> None:
        self._page.locator(f"dialog button:text-matches('^{name}')").dispatch_event("click")

    def open(self, address: str | None = None) -> None:
        self._page.goto(address) if address else self._page.reload()
        self.until(_SHOWN)

    def next_week(self) -> None:
        link = self._page.get_by_label("Next week")
        day = link.get_attribute("href").split("/")[3]
        link.dispatch_event("click")
        self.until(f'main:not([aria-busy]) [data-date="{day}"]')

    def pick_up(self) -> None:
        self._page.locator("button.stop").nth(2).hover()
        self._page.mouse.down()
        self._page.locator(".cell.busy:not([aria-current])").first.hover()

    def drop(self) -> None:
        self._page.mouse.up()
        self.until("dialog :is(.cost, .error)")

    def check_is_proposed(self) -> None:
        """A move is refused if the site has a visit on the new day already."""
        refusals = self._page.locator("dialog .error").all_inner_texts()
        assert not refusals, refusals

    def accept(self) -> None:
        self.press("Accept")
        self.until("dialog:not(:has(.cost))")
        self.until('[data-key="undo"]:enabled')

    def find(self, text: str) -> None:
        self._page.get_by_label("Find a site").fill(text)
        self.until("#found:not([hidden])")


def _seconds(work: Callable[..., None], *given: Any) -> float:
    began = time.perf_counter()
    work(*given)
    return time.perf_counter() - began


def _round(planner: _Planner, *, saves: bool) -> Iterator[tuple[str, float]]:
    yield "The page is loaded, with its week", _seconds(planner.open)
    yield "Another week opens", _seconds(planner.next_week)
    planner.pick_up()
    yield "A move's cost shows", _seconds(planner.drop)
    planner.check_is_proposed()
    if saves:
        yield "It is saved", _seconds(planner.accept)
    planner.press("Done" if saves else "Cancel")
    planner.until(_SHOWN)
    yield "A site is found", _seconds(planner.find, "site 17")


def _start(page: Any, project: str, change: dict[str, Any]) -> str:
    """Have a change worked out. Gives the address of its task."""
    body = {"change": change, "version": page.request.get(project).json()["version"]}
    body |= {"seconds": 600} if change["kind"] == "fresh" else {}
    task = page.request.post(f"{project}/changes", data=body).json()
    return f"{project.partition('/projects/')[0]}/tasks/{task['id']}"


def _waits(path: Path, browser: Any) -> dict[str, str]:
    flags = ["--no-browser", "--port=0", f"--today={_FIRST_DAY + _LOGGED}"]
    command, began = [sys.executable, "-m", "ihrrp_jax", "app", path, *flags], time.perf_counter()
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    planner, times = _Planner(page), dict[str, list[float]]()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()  # type: ignore[union-attr]
            times["The app starts"] = [time.perf_counter() - began]
            times["Its first week opens"] = [_seconds(planner.open, address)]
            for _ in range(_REPEATS):
                for label, seconds in _round(planner, saves=True):
                    times.setdefault(label, []).append(seconds)
            project = address.partition("?")[0] + "api/projects/" + page.url.split("/")[4]
            for number in range(_REPEATS):
                edit = {"kind": "edit", "name": f"Site {number}", "cells": {"service": "7"}}
                task = _start(page, project, edit)
                while page.request.get(f"{task}?wait=1").json()["state"] == "running":
                    pass
                assert page.request.post(f"{task}/accept").ok
                label = "The page is loaded after a contract has changed"
                times.setdefault(label, []).append(_seconds(planner.open))
            task = _start(page, project, {"kind": "fresh"})
            for _ in range(_REPEATS):
                for label, seconds in _round(planner, saves=False):
                    times.setdefault(f"{label}, during a search", []).append(seconds)
            assert page.request.get(task).json()["state"] == "running"
        finally:
            page.close()
            process.kill()
    return {
        label: f"{median(own):.2f}" + f" ({max(own):.2f})" * (len(own) > 1)
        for label, own in times.items()
    }


def main(arguments: list[str]) -> None:
    """Print a column for each size."""
    from playwright.sync_api import sync_playwright

    parser = argparse.ArgumentParser(prog="scripts/benchmark app", description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[2_000, 10_000], help="Of sites.")
    sizes = parser.parse_args(arguments).sizes
    with TemporaryDirectory() as name, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        columns = [_waits(_project(Path(name), size), browser) for size in sizes]
    header = ["Seconds: median (longest)", *(f"{size:,} sites" for size in sizes)]
    print_table(header, ([label, *(own[label] for own in columns)] for label in columns[0]))
