"""Lists what a plan gives back: its attributes, its `--json` keys and its tables' columns.

`python -m tests.release.results` pins the new keys and columns. A new attribute is pinned by hand,
once the manual names it.
"""

import contextlib
import dataclasses
import io
import json
import tempfile
from functools import cached_property
from pathlib import Path

import ihrrp_jax as ir
from ihrrp_jax.cli.app import main

PINNED = Path(__file__).with_name("results.txt")
FILES = Path(__file__).with_name("files")
SITES, CREWS = FILES / "v2-plan.sites.csv", FILES / "v2-plan.crews.csv"
DATED = {"fleet": CREWS, "skip_bad_rows": True, "until": "2030-02-03", "closed": "2030-01-28"}
PLANS = {
    "alike crews": (FILES / "v1-plan.sites.csv", {}),
    "kept": (
        SITES,
        DATED | {"keep": FILES / "v2-plan.schedule.json", "visits": FILES / "v2-plan.log.csv"},
    ),
    "compared": (SITES, DATED | {"current": FILES / "v2-plan.stops.csv"}),
}
BY_DATA = ("closed_days", "used", "settings")  # Their keys come from the tables.
INTERNAL = ("fleet_columns", "findings")


def attributes(path, value):
    """A line for each value that can be reached from a planner's object, with its kind."""
    kind = type(value)
    if kind.__module__.startswith("ihrrp_jax.planner") and not isinstance(value, str):
        names = [*getattr(kind, "_fields", ())]
        names += (
            [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
        names += [k for k in dir(kind) if isinstance(getattr(kind, k), property | cached_property)]
        for name in (name for name in names if name[0] != "_" and name not in INTERNAL):
            yield from attributes(f"{path}.{name}", getattr(value, name))
    elif isinstance(value, list | tuple):
        yield f"{path} is a {kind.__name__}"
        yield from (line for item in value for line in attributes(f"{path}[]", item))
    else:
        yield f"{path} is text" if isinstance(value, str) else path


def keys(path, value):
    """A line for each key in some JSON."""
    if isinstance(value, dict) and not path.endswith(BY_DATA):
        yield from (line for key, x in value.items() for line in keys(f"{path}.{key}", x))
    elif isinstance(value, list) and value:
        yield from (line for item in value for line in keys(f"{path}[]", item))
    else:
        yield f"{path} is text" if isinstance(value, str) else path


def results():
    yield from attributes("read_sites()", ir.read_sites(SITES, skip_bad_rows=True))
    for name, (sites, options) in PLANS.items():
        plan = ir.plan(sites, first_day="2030-01-07", iterations=100, **options)
        yield from attributes("plan()", plan)
        for finding in plan.terms.findings:
            yield from keys("plan().terms.findings[].as_data()", finding.as_data())
        flags = [
            f"--{key.replace('_', '-')}" + f"={value}" * (value is not True)
            for key, value in options.items()
        ]
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.redirect_stdout(io.StringIO()) as printed,
        ):
            table = Path(folder, "plan.csv")
            flags += ["--from=2030-01-07", "--iterations=100", "--json", f"--out={table}"]
            with contextlib.suppress(SystemExit):
                main(["plan", str(sites), *flags])
            header = table.read_text("utf-8-sig").partition("\n")[0].split(",")
        yield from keys("plan --json", json.loads(printed.getvalue()))
        yield from (f"plan.csv, {name}: column {i} is {each}" for i, each in enumerate(header))


def is_written(line):
    return line.startswith(("plan --json", "plan.csv"))


if __name__ == "__main__":
    pinned = PINNED.read_text().splitlines() if PINNED.exists() else []
    new = filter(is_written, results())
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*pinned, *new})))
