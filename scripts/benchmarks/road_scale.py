"""Many sites on one map: their matrix beside OSRM's table alone, and their page in Chromium."""

import argparse
import multiprocessing
import resource
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.runs import print_table, run_command

_ROUNDS = 5
# The times between frames while the map is dragged, zoomed and given other days.
_FRAMES = """async () => {
  const frame = () => new Promise(requestAnimationFrame), map = byId("map"), gaps = {};
  const mouse = (type, i) => map.dispatchEvent(
    new MouseEvent(type, { bubbles: true, clientX: 200 + 4 * i, clientY: 200 + i }));
  async function timed(name, count, act) {
    let last = await frame();
    for (let i = 0; i < count; i++) {
      act(i);
      const now = await frame();
      (gaps[name] ??= []).push(now - last);
      last = now;
    }
  }
  mouse("mousedown", 0);
  await timed("Dragging", 60, (i) => mouse("mousemove", i));
  if (!document.querySelector(".leaflet-dragging")) throw new Error("The map did not move.");
  mouse("mouseup", 60);
  await timed("Zooming", 150, (i) => i % 30 || byId("zoom-in").click());
  await timed("Next day", 5, () => byId("next-day").click());
  return gaps;
}"""


def _write_sites(extract: Path, path: Path, count: int) -> None:
    """Sites of mixed periods, a few metres off points of the map's streets."""
    from ihrrp_jax.planner.travel.roads.graph import STREETS, graph_folder
    from ihrrp_jax.planner.travel.roads.profile import Profile
    from ihrrp_jax.planner.travel.roads.streets import map_box, streets_near

    saved = graph_folder(extract, Profile(), lambda _: None) / STREETS
    grid = np.linspace(*map_box(saved), 50)
    points = np.concatenate(streets_near(saved, grid)["street"])
    rng = np.random.default_rng(0)
    chosen = rng.choice(points, count, replace=False) + rng.normal(0, 1e-4, (count, 2))
    periods = rng.choice([7, 14, 28], count)
    rows = (f"Site {i},{y:.6f},{x:.6f},{periods[i]}" for i, (y, x) in enumerate(chosen))
    path.write_text("\n".join(["name,lat,lon,every", *rows]))


def _our_matrix(extract: Path, sites: Path) -> tuple[float, float]:
    from ihrrp_jax.planner.inputs.sites.reader import read_sites
    from ihrrp_jax.planner.settings import Settings
    from ihrrp_jax.planner.travel import on_roads

    table, began = read_sites(sites), time.perf_counter()
    on_roads.times_on_roads(table, Settings.read(roads=extract), lambda _: None)
    seconds, who = time.perf_counter() - began, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    return seconds, sum(resource.getrusage(each).ru_maxrss for each in who) / 1e3


def _bare_table(extract: Path, sites: Path) -> tuple[float, float]:
    import osrm

    from benchmarks.roads import engine_of
    from ihrrp_jax.planner.inputs.sites.reader import read_sites

    coordinates = [(lon, lat) for lat, lon in read_sites(sites).positions.tolist()]
    engine, began = engine_of(extract), time.perf_counter()
    reply = engine.Table(osrm.TableParameters(coordinates=coordinates, generate_hints=False))
    seconds = time.perf_counter() - began
    del reply
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def _in_a_fresh_process(work: Callable[..., object], *arguments: object) -> object:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def _print_page(path: Path) -> None:
    from playwright.sync_api import sync_playwright

    rows = []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for width, height in ((1280, 840), (390, 800)):
            page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
            began = time.perf_counter()
            page.goto(path.as_uri())
            row = [width, f"{path.stat().st_size / 1e6:.1f}", f"{time.perf_counter() - began:.1f}"]
            page.locator("#map").scroll_into_view_if_needed()
            gaps = page.evaluate(_FRAMES)
            rows.append(row + [f"{np.median(own):.0f}, {max(own):.0f}" for own in gaps.values()])
    frames = (f"{name}: median and longest frame (ms)" for name in gaps)
    print_table(["Width", "Page (MB)", "Opens in (s)", *frames], rows)


def main(arguments: list[str]) -> None:
    """Print the matrix's time and memory, and the page's size and frames."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extract", type=Path)
    parser.add_argument("--sites", type=int, default=2_000)
    parser.add_argument("--seconds", type=float, default=20, help="for the plan")
    parser.add_argument("--keep", type=Path, help="a folder for the table and the page")
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        sites, page = folder / "sites.csv", folder / "plan.html"
        _in_a_fresh_process(_write_sites, options.extract, sites, options.sites)
        works = (_bare_table, _our_matrix)
        rounds = [
            [_in_a_fresh_process(w, options.extract, sites) for w in works] for _ in range(_ROUNDS)
        ]
        (bare, bare_peak), (ours, peak) = np.median(rounds, axis=0)
        header = ["OSRM's table (s)", "Its peak (MB)", "Our matrix (s)", "Our peak (MB)", "Ratio"]
        figures = (f"{bare:.2f}", f"{bare_peak:.0f}", f"{ours:.2f}", f"{peak:.0f}")
        print_table(header, [[*figures, f"{ours / bare:.2f}"]])
        crews = f"--crews={-(-options.sites // 400)}"
        flags = [f"--roads={options.extract}", f"--time-limit={options.seconds}", f"--out={page}"]
        run_command("plan", sites, crews, *flags)
        _print_page(page)
