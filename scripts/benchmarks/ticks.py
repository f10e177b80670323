"""Fifty crews tick their stops off at the same moments, while the office replans."""

import argparse
import asyncio
import json
import subprocess
import sys
import time
import uuid
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import requests

import ihrrp_jax as ir
from benchmarks.runs import print_table
from benchmarks.towns import DEPOT, SITE_COLUMNS, new_sites, write_table
from ihrrp_jax.project.store.file import ProjectFile

_MONDAY, _CREWS, _ROUNDS, _PAUSE_SECONDS = date(2027, 1, 4), 50, 100, 0.5


def _project(folder: Path, size: int) -> Path:
    """Each crew has its own sites, and some of them on the first day."""
    sites = new_sites(np.random.default_rng(0), range(size), 12)
    rows = [
        (
            *site,
            f"Van {i % _CREWS}",
            _MONDAY if i < size // 8 else "",
            f"{i} High Street",
            "089 12345",
        )
        for i, site in enumerate(sites)
    ]
    header = (*SITE_COLUMNS, "crew", "next visit", "address", "phone")
    table = write_table(folder / "sites.csv", header, [(*DEPOT, "", "", "", ""), *rows])
    fleet = [{"name": f"Van {i}"} for i in range(_CREWS)]
    dates = {"first_day": _MONDAY, "today": _MONDAY}
    path = folder / f"{size}.ihrrp"
    ir.Project.create(path, table, fleet=fleet, time_limit=size / 200, **dates)
    return path


async def _ask(url: str, body: Any = None) -> tuple[float, Any]:
    """On a connection of its own, as from a phone. A library's client would be the slower side."""
    began, (_, host, path, *_) = time.perf_counter(), urlsplit(url)
    content = b"" if body is None else json.dumps(body).encode()
    reader, writer = await asyncio.open_connection(*host.split(":"))  # type: ignore[arg-type]
    head = f"{'POST' if content else 'GET'} {path} HTTP/1.0\r\nHost: {host}\r\n"
    head += f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n"
    writer.write(head.encode() + content)
    status, _, answer = (await reader.read()).partition(b"\r\n\r\n")
    writer.close()
    assert b" 200 " in status, answer
    return time.perf_counter() - began, json.loads(answer)


async def _report(links: list[str]) -> tuple[dict[str, list[float]], dict[int, str]]:
    """The waits, and each site's last note. As on a phone, a new sheet is fetched."""
    waits, notes = defaultdict[str, list[float]](list), {}
    editions = dict[str, str]()

    async def stops_of(link: str) -> list[int]:
        (day,) = (d for d in (await _ask(f"{link}/sheet"))[1]["days"] if d["date"] == str(_MONDAY))
        return [line["site"] for line in day["lines"] if line["step"] == "site"]

    async def tick(link: str, site: int) -> None:
        own = notes[site] = uuid.uuid4().hex
        sent = {"id": own, "site": site, "date": str(_MONDAY), "outcome": "done", "note": own}
        seconds, receipt = await _ask(f"{link}/ticks", {"ticks": [sent]})
        assert receipt["stored"] == [own]
        waits["A tick is stored"].append(seconds)
        if editions.get(link) != receipt["edition"]:
            seconds, sheet = await _ask(f"{link}/sheet")
            editions[link] = sheet["edition"]
            waits["A new sheet comes"].append(seconds)

    routes = {link: await stops_of(link) for link in links}
    for turn in range(_ROUNDS):
        await asyncio.gather(*(tick(link, own[turn % len(own)]) for link, own in routes.items()))
        await asyncio.sleep(_PAUSE_SECONDS)
    return waits, notes


def _replan(office: requests.Session, project: str, is_over: Event) -> Counter[str]:
    """Plan afresh and take a crew off a day, in turn. The week is fetched after each."""
    saved = Counter[str]()
    while not is_over.is_set():
        away = {"kind": "off", "crew": f"Van {saved.total()}", "first": str(_MONDAY + timedelta(2))}
        change = away if saved.total() % 2 else {"kind": "fresh"}
        body = {"version": office.get(project).json()["version"], "change": change}
        task = office.post(f"{project}/changes", json=body).json()
        address = f"{project.partition('/projects/')[0]}/tasks/{task['id']}"
        while task["state"] == "running":
            task = office.get(f"{address}?wait=1").json()
        office.post(f"{address}/accept", json={}).raise_for_status()
        office.get(f"{project}/week").raise_for_status()
        saved[change["kind"]] += 1
    return saved


def _figures(path: Path) -> dict[str, str]:
    flags = ["--no-browser", "--port=0", f"--today={_MONDAY}"]
    command, office = [sys.executable, "-m", "ihrrp_jax", "app", path, *flags], requests.Session()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            root, token = process.stdout.readline().strip().split("/?token=")  # type: ignore[union-attr]
            office.trust_env, office.headers["Authorization"] = False, f"Bearer {token}"
            (listed,) = office.get(f"{root}/api/projects").json()["projects"]
            project = f"{root}/api/projects/{listed['key']}"
            for i in range(_CREWS):
                links = office.post(f"{project}/links", json={"crew": f"Van {i}"}).json()["links"]
            with ThreadPoolExecutor(1) as pool:
                replans = pool.submit(_replan, office, project, is_over := Event())
                try:
                    waits, notes = asyncio.run(_report([own["sheet"] for own in links.values()]))
                finally:
                    is_over.set()
        finally:
            process.kill()
    state = ir.Project(path, today=_MONDAY)._state
    logged = {site: visit.note for (site, _), visit in state.visits.items()}
    _, ticks = ProjectFile(path).news("")
    assert ticks and (logged, len(ticks)) == (notes, _CREWS * _ROUNDS)
    return {
        f"{label}, s: median, 95%, longest": "{:.2f}, {:.2f}, {:.2f}".format(
            *np.percentile(own, [50, 95, 100])
        )
        for label, own in waits.items()
    } | {
        "Ticks in the log": f"{len(ticks):,}",
        "Replans saved": str(replans.result().total()),
    }


def main(arguments: list[str]) -> None:
    """Print a column for each size. Any error or lost tick stops it."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark ticks", description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[2_000, 10_000], help="Of sites.")
    sizes = parser.parse_args(arguments).sizes
    with TemporaryDirectory() as name:
        columns = [_figures(_project(Path(name), size)) for size in sizes]
    header = ["", *(f"{size:,} sites" for size in sizes)]
    print_table(header, ([label, *(own[label] for own in columns)] for label in columns[0]))
