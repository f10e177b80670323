"""`ihrrp evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ihrrp_jax.cli import intruders, options
from ihrrp_jax.cli.console import show
from ihrrp_jax.cli.inputs import load_patrol
from ihrrp_jax.cli.outputs import check_outputs, write_outputs
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.files.documents import kind_of, read_json

if TYPE_CHECKING:
    from ihrrp_jax.model.problem import Problem


def command(
    problem_file: options.ProblemFile,
    file: Annotated[
        Path, typer.Argument(metavar="SCHEDULE_OR_STRATEGY", help="The file to evaluate.")
    ],
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Draw a schedule or the weak spots as .png or .svg. Save a schedule as .json.",
        ),
    ] = None,
    attack_time: intruders.AttackTime = None,
    sees: intruders.Sees = None,
    loss: intruders.LossOption = None,
    as_json: options.Json = False,
) -> None:
    """Check a schedule or a strategy against a problem, and give its exact value or protection."""
    out = out or []
    check_outputs(out, (".json", ".png", ".svg"), inputs=[problem_file, file])
    document = read_json(file)
    with located(f"{file}: "):
        is_strategy = kind_of(document, "schedule", "strategy") == "strategy"

    from ihrrp_jax.cli.schedule_outputs import schedule_makers
    from ihrrp_jax.cli.summaries.schedule import schedule_facts, schedule_summary
    from ihrrp_jax.model.files.problem_json import load_problem
    from ihrrp_jax.model.files.schedule_json import schedule_from_document

    problem = load_problem(problem_file)
    if intruder := intruders.intruder_arguments(problem, attack_time, sees, loss):
        check_outputs(out, intruders.PICTURES, inputs=[])
        return _show_catches(problem, load_patrol(file, problem), intruder, out, as_json)
    with located(f"{file}: "):
        if is_strategy:
            if out:
                raise InputError("this is a strategy, and --out is for schedules. Leave it out.")
            return _show_strategy(problem, document, as_json)
        schedule = schedule_from_document(document, problem)
    show(schedule_summary(problem, schedule), schedule_facts(problem, schedule), as_json=as_json)
    return write_outputs(out, schedule_makers(problem, schedule))


def _show_catches(
    problem: "Problem", patrol: Any, arguments: dict[str, Any], out: list[Path], as_json: bool
) -> None:
    from ihrrp_jax.cli.summaries.catches import catches_report
    from ihrrp_jax.evaluation.catches import protecting_part, weak_spot
    from ihrrp_jax.evaluation.scoring import evaluate
    from ihrrp_jax.model.intruder import intruder_of

    weak, intruder = weak_spot(problem, patrol, **arguments), intruder_of(problem, **arguments)
    value = evaluate(problem, protecting_part(problem, patrol, weak))
    show(*catches_report(problem, patrol, intruder, weak, value, {}), as_json=as_json)
    write_outputs(out, intruders.picture_makers(problem, patrol, arguments))


def _show_strategy(problem: "Problem", document: Any, as_json: bool) -> None:
    from ihrrp_jax.cli.summaries.strategy import strategy_report
    from ihrrp_jax.evaluation.scoring import evaluate_strategy
    from ihrrp_jax.model.files.strategy_json import strategy_from_document

    strategy = strategy_from_document(document, problem)
    show(*strategy_report(problem, strategy, evaluate_strategy(problem, strategy)), as_json=as_json)
