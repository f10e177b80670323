"""The files that a plan can be written to."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, check_suffix, located, write_bytes

if TYPE_CHECKING:
    from ihrrp_jax.model.problem import Problem
    from ihrrp_jax.planner.dates.plan import Plan

# Module and function. Each needs a library of its own, which is loaded only when asked for.
_WRITERS = {
    ".html": ("planner.outputs.page.render", "plan_html"),
    ".ics": ("planner.outputs.ics", "plan_ics"),
    ".csv": ("planner.outputs.rows", "plan_csv"),
    ".xlsx": ("planner.outputs.xlsx", "plan_xlsx"),
    ".geojson": ("planner.outputs.geojson", "plan_geojson"),
    ".json": ("planner.outputs.schedule", "plan_json"),
    ".png": ("plots", "picture_bytes"),
    ".svg": ("plots", "picture_bytes"),
}
_PICTURES = (".png", ".svg")
PLAN_SUFFIXES = tuple(_WRITERS)


def save_plan(path: PathLike, plan: "Plan") -> None:
    """Write a plan as .html, .ics, .csv, .xlsx, .geojson, .json, .png or .svg, by the extension."""
    path = Path(path)
    check_suffix(path, PLAN_SUFFIXES)
    check_plan_outputs([path], plan.problem)
    write_bytes(path, plan_makers(plan)[path.suffix.lower()]())


def _writer(suffix: str) -> Callable[..., bytes]:
    module, function = _WRITERS[suffix]
    return getattr(import_module(f"ihrrp_jax.{module}"), function)


def check_plan_outputs(paths: Sequence[Path], problem: "Problem") -> None:
    """Before the search, refuse a format that this problem cannot have.

    It also loads the writers, so that this does not have to happen once the time is up.
    """
    for path in paths:
        suffix = path.suffix.lower()
        with located(f"{path}: "):
            if problem.shifts is None and suffix not in (".json", *_PICTURES):
                raise InputError(
                    "this format holds days and routes, and the problem has no shifts. "
                    "Use .json, .png or .svg."
                )
            if suffix == ".geojson":
                from ihrrp_jax.planner.outputs.geojson import check_has_degrees

                check_has_degrees(problem.nodes)
        _writer(suffix)


def plan_makers(plan: "Plan") -> dict[str, Callable[[], bytes]]:
    """For each suffix, a function that gives the file's content."""

    def make(suffix: str) -> bytes:
        if suffix in _PICTURES:
            return _writer(suffix)(plan.problem, plan.rota, suffix)
        return _writer(suffix)(plan)

    return {suffix: partial(make, suffix) for suffix in PLAN_SUFFIXES}
