"""`ihrrp optimize`."""

from pathlib import Path
from typing import Annotated

import typer

from ihrrp_jax.cli import intruders, options, training_options
from ihrrp_jax.cli.clock import seconds_left, writing_seconds
from ihrrp_jax.cli.console import EXIT_INTERRUPTED, progress_bar, show
from ihrrp_jax.cli.inputs import load_patrol
from ihrrp_jax.cli.outputs import check_outputs, write_outputs
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.files.documents import to_bytes

_SCORING_SECONDS = 1.0


def command(
    problem_file: options.ProblemFile,
    attack_time: intruders.AttackTime = None,
    sees: intruders.Sees = None,
    loss: intruders.LossOption = None,
    keep_value: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="The share of the cycle's value that a patrol must keep."
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds to find a patrol in. Without it: 30."),
    ] = None,
    entropy: Annotated[
        float | None,
        typer.Option(
            metavar="BITS",
            help="Grow a strategy with at least this surprise a move. It can lower protection: "
            "against an intruder, use --attack-time.",
        ),
    ] = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Grow it from this cycle or strategy, not a new cycle."),
    ] = None,
    memory: Annotated[int, typer.Option(metavar="M", help="Memory states per node.")] = 1,
    steps: training_options.Steps = 50,
    restarts: training_options.Restarts = 12,
    seed: options.Seed = 0,
    learning_rate: Annotated[float, typer.Option(metavar="A", help="Adam's rate.")] = 0.3,
    evaluator: training_options.Evaluator = training_options.EvaluatorName.AUTO,
    points: training_options.Points = None,
    dtype: training_options.Dtype = training_options.DtypeName.FLOAT64,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Write the strategy as .json, or draw a patrol as .png or .svg."
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Find a randomized strategy: a patrol that catches intruders, or one of high value."""
    out = out or []
    pictures = () if attack_time is None else intruders.PICTURES
    check_outputs(out, [".json", *pictures], inputs=[problem_file])

    from ihrrp_jax.cli.jax_cache import use_disk_cache
    from ihrrp_jax.cli.summaries.training import training_report
    from ihrrp_jax.model.files.problem_json import load_problem
    from ihrrp_jax.model.files.strategy_json import strategy_to_document
    from ihrrp_jax.model.result import StopReason
    from ihrrp_jax.strategies.optimizer import optimize
    from ihrrp_jax.strategies.patrols.patrol import DEFAULT_PATROL_SECONDS

    problem = load_problem(problem_file)
    first = None if start is None else load_patrol(start, problem)
    use_disk_cache()
    if intruder := intruders.intruder_arguments(problem, attack_time, sees, loss):
        limit = DEFAULT_PATROL_SECONDS if time_limit is None else time_limit
        reserve = _SCORING_SECONDS + writing_seconds(problem.num_nodes, out)
        time_limit = seconds_left(limit, None, reserve=reserve)
    label = "protection" if intruder else "value"
    with progress_bar("Training", label) as progress, located(f"{problem_file}: "):
        training = optimize(
            problem,
            start=first,
            entropy=entropy,
            **intruder,
            keep_value=keep_value,
            time_limit=time_limit,
            memory=memory,
            steps=steps,
            restarts=restarts,
            seed=seed,
            learning_rate=learning_rate,
            evaluator=evaluator.value,
            points=points,
            dtype=dtype.value,
            progress=progress,
        )
    document = strategy_to_document(problem, training.strategy, value=training.value)
    cycle = getattr(training, "cycle", None)
    makers = intruders.picture_makers(problem, training.strategy, intruder, cycle)
    try:
        write_outputs(out, makers | {".json": lambda: to_bytes(document)})
    finally:
        show(*training_report(problem, training, intruder, bool(entropy)), as_json=as_json)
    if training.stop_reason is StopReason.INTERRUPTED:
        raise typer.Exit(EXIT_INTERRUPTED)
