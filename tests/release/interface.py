"""Lists the public interface. `python -m tests.release.interface` adds what is new to the pin."""

import dataclasses
import inspect
from pathlib import Path

import typer

import ihrrp_jax
from ihrrp_jax.app.server import make_app
from ihrrp_jax.cli.app import app
from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.record import PaperRecord
from ihrrp_jax.model.result import Progress
from ihrrp_jax.model.score import Score
from ihrrp_jax.model.strategy import StrategyScore
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.sites import Site
from ihrrp_jax.project.figures import Figures, Late
from ihrrp_jax.project.offers import Offer
from ihrrp_jax.project.proposal import Proposal
from ihrrp_jax.project.records import Step
from ihrrp_jax.project.reports.lines import Counts, Line
from ihrrp_jax.project.reports.report import Report
from ihrrp_jax.project.site_changes import SiteChange
from ihrrp_jax.rfm.moments import GapMoments
from ihrrp_jax.rfm.results import FoundCycle, PaperResult, Trained
from ihrrp_jax.strategies.price import PriceOfSurprise
from ihrrp_jax.strategies.rounds import Rounds
from ihrrp_jax.training.optimization import Training
from ihrrp_jax.training.sweep_result import Sweep

PINNED = Path(__file__).with_name("interface.txt")
RETURNED = (Plan, Site, Progress, Score, Sweep, Training)  # Users read these, but never make them.
RETURNED += (Logits, PaperRecord, PriceOfSurprise, ProblemArrays, Rounds, StrategyScore, Trained)
RETURNED += (FoundCycle, GapMoments, PaperResult)
RETURNED += (Counts, Figures, Late, Line, Offer, Proposal, Report, SiteChange, Step)


def parameters(name, function):
    """A line for each parameter, so that adding an optional one changes no other line."""
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in listed if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"{name}({', '.join(required)})"
    for position, p in enumerate(listed):
        if p.default is not p.empty:
            place = "keyword" if p.kind is p.KEYWORD_ONLY else f"argument {position}"
            yield f"{name} {place} {p.name}={p.default!r}"


def members(name, cls):
    if issubclass(cls, Exception):
        yield f"{name} is a {cls.__base__.__name__}"
        return
    if cls not in RETURNED:
        yield from parameters(name, cls.__init__)
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    for key in sorted(
        {*vars(cls), *getattr(cls, "_fields", ()), *(field.name for field in fields)}
    ):
        if not key.startswith("_"):
            member = inspect.getattr_static(cls, key, None)
            if isinstance(member, property) or not callable(getattr(cls, key, None)):
                yield f"{name}.{key}"
            else:
                yield from parameters(f"{name}.{key}", getattr(cls, key))


def commands(lead, group):
    for name, command in group.commands.items():
        required = [p.name for p in command.params if p.required]
        yield f"{lead} {name} needs {len(required)}"
        for p in command.params:
            yield from (f"{lead} {name} {flag}" for flag in p.opts if flag.startswith("-"))
        if hasattr(command, "commands"):
            yield from commands(f"{lead} {name}", command)


def routes():
    """Each route of the app with its parameters, and each field that a request may have."""
    described = make_app(None, None, 0).openapi()
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            own = operation.get("parameters", ())
            needed = sorted(p["name"] for p in own if p.get("required"))
            yield f"{method.upper()} {path} needs {', '.join(needed) or 'nothing'}"
            yield from (
                f"{method.upper()} {path} {p['name']}" for p in own if p["name"] not in needed
            )
    for name, schema in described["components"]["schemas"].items():
        if not name.startswith("Body_"):  # FastAPI makes those names up.
            yield f"JSON {name} needs {', '.join(schema.get('required', ())) or 'nothing'}"
            yield from (f"JSON {name}.{field}" for field in schema["properties"])


def interface():
    for name in ihrrp_jax.__all__:
        thing = getattr(ihrrp_jax, name)
        yield from (members if inspect.isclass(thing) else parameters)(name, thing)
    for cls in RETURNED:
        yield from members(cls.__name__, cls)
    yield from commands("ihrrp", typer.main.get_command(app))
    yield from routes()


if __name__ == "__main__":
    pinned = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*pinned, *interface()})))
