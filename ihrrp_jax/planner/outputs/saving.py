"""The files that a plan can be written to."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, TypeAlias

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files import disk
from ihrrp_jax.runtime.stopping import stopping

if TYPE_CHECKING:
    from ihrrp_jax.model.problem import Problem
    from ihrrp_jax.planner.plan.plan import Plan

EACH_CREW = "{crew}"
FOR_EACH_CREW = {suffix: EACH_CREW + suffix for suffix in (".ics", ".gpx")}
_LONGEST_NAME, _LONGEST_STEM = 40, 55  # At four bytes each, these fit within a file name's 255.
_PORTS = [f"{port}{number}" for port in ("com", "lpt") for number in range(10)]
_DEVICES = {"con", "prn", "aux", "nul", *_PORTS}  # Windows keeps these names for itself.
# Module and function. Each needs a library of its own, which is loaded only when asked for.
_WRITERS = {
    ".html": ("planner.outputs.page.render", "plan_html"),
    ".ics": ("planner.outputs.ics", "plan_ics"),
    ".csv": ("planner.outputs.rows", "plan_csv"),
    ".xlsx": ("planner.outputs.xlsx", "plan_xlsx"),
    ".geojson": ("planner.outputs.maps", "plan_geojson"),
    ".gpx": ("planner.outputs.maps", "plan_gpx"),
    ".json": ("planner.outputs.schedule", "plan_json"),
    ".png": ("plots", "picture_bytes"),
    ".svg": ("plots", "picture_bytes"),
}
_PICTURES = (".png", ".svg")
PLAN_SUFFIXES = tuple(_WRITERS)
# By suffix, what gives a file's bytes. Those in `FOR_EACH_CREW` give them by the crew's name.
Makers: TypeAlias = Mapping[str, Callable[[], Any]]


def is_for_each_crew(path: Path) -> bool:
    """Whether a path stands for a file for each crew."""
    return EACH_CREW in path.name and path.suffix.lower() in FOR_EACH_CREW


def file_stem(name: str) -> str:
    """The words of a name, for that of a file."""
    letters = (
        char if unicodedata.category(char)[0] in "LMN" else " "
        for char in unicodedata.normalize("NFKC", name)
    )
    return "-".join("".join(letters).split())[:_LONGEST_NAME]


def crew_paths(path: Path, names: Sequence[str]) -> list[Path]:
    """A path in the same folder for each name. They differ even where case does not count."""
    taken, paths = set(_DEVICES), []
    for name in names:
        stem = file_stem(name) or "crew"
        choices = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        stem = next(choice for choice in choices if choice.casefold() not in taken)
        taken.add(stem.casefold())
        paths.append(path.with_name(path.name.replace(EACH_CREW, stem)))
    return paths


def save_plan(path: disk.PathLike, plan: "Plan") -> None:
    """Write a plan as .html, .ics, .csv, .xlsx, .geojson, .gpx, .json, .png or .svg, by its ending.

    With `{crew}` in the name of an .ics or .gpx file, each crew gets one of its own.
    """
    path = disk.as_path(path)
    disk.check_suffix(path, PLAN_SUFFIXES)
    check_plan_outputs([path], plan.problem)
    files = kept_plan_copy([path], plan) | contents(path, plan_makers(plan))
    with ExitStack() as stack:  # All are drafted first, so an interrupt leaves all new or all old.
        drafts = [stack.enter_context(disk.drafted(*file)) for file in files.items()]
        with stopping(stop := Event()):
            for put_in_place in drafts:
                put_in_place()
    if stop.is_set():
        raise KeyboardInterrupt


def kept_plan_copy(paths: Sequence[Path], plan: "Plan") -> dict[Path, bytes]:
    """If a path names the file of the plan that was kept, the copy to put beside it."""
    if plan.replan is None:
        return {}
    content = plan.replan.content

    def has_it(path: Path) -> bool:
        return path.is_file() and disk.read_bytes(path) == content

    for path in paths:
        if path.suffix.lower() == ".json" and has_it(path):
            stem = path.stem[:_LONGEST_STEM]
            copies = (path.with_stem(f"{stem}.before-{number}") for number in count(1))
            return {next(copy for copy in copies if not copy.exists() or has_it(copy)): content}
    return {}


def contents(path: Path, makers: Makers) -> dict[Path, bytes]:
    """The files that a path stands for."""
    if not is_for_each_crew(path):
        with disk.located(f"{path}: "):
            return {path: makers[path.suffix.lower()]()}
    by_crew = makers[FOR_EACH_CREW[path.suffix.lower()]]()
    return dict(zip(crew_paths(path, list(by_crew)), by_crew.values(), strict=True))


def _writer(suffix: str) -> Callable[..., bytes]:
    module, function = _WRITERS[suffix]
    return getattr(import_module(f"ihrrp_jax.{module}"), function)


def check_plan_outputs(paths: Sequence[Path], problem: "Problem") -> None:
    """Before the search, refuse a format that this problem cannot have.

    It also loads the writers, so that this does not have to happen once the time is up.
    """
    for path in paths:
        suffix = path.suffix.lower()
        with disk.located(f"{path}: "):
            if problem.shifts is None and suffix not in (".json", *_PICTURES):
                raise InputError(
                    "this format holds days and routes, and the problem has no shifts. "
                    "Use .json, .png or .svg."
                )
            if EACH_CREW in path.name and not is_for_each_crew(path):
                raise InputError(
                    "only a calendar or GPX is written for each crew. Use .ics or .gpx, or no "
                    f"{EACH_CREW}."
                )
            if suffix in (".geojson", ".gpx"):
                from ihrrp_jax.planner.outputs.maps import check_has_degrees

                check_has_degrees(problem.nodes, "GPX" if suffix == ".gpx" else "GeoJSON")
        _writer(suffix)


def plan_makers(plan: "Plan") -> Makers:
    """For each suffix, a function that gives the file's content."""

    def make(suffix: str) -> bytes:
        if suffix in _PICTURES:
            clock = (plan.terms.start_seconds, plan.terms.seconds_per_unit)
            return _writer(suffix)(plan.problem, plan.rota, suffix, clock=clock, roads=plan.roads)
        return _writer(suffix)(plan)

    def by_crew(suffix: str) -> dict[str, bytes]:
        if suffix == ".ics":
            return import_module("ihrrp_jax.planner.outputs.ics").crews_ics(plan)
        return {crew.name: _writer(suffix)(plan, crew=c) for c, crew in enumerate(plan.fleet)}

    makers: dict[str, Any] = {suffix: partial(make, suffix) for suffix in PLAN_SUFFIXES}
    return makers | {key: partial(by_crew, suffix) for suffix, key in FOR_EACH_CREW.items()}
