"""`ihrrp optimize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ihrrp_jax.cli import options, training_options
from ihrrp_jax.cli.console import EXIT_INTERRUPTED, progress_bar, show
from ihrrp_jax.cli.outputs import check_outputs, write_outputs
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.files.documents import kind_of, read_json, to_bytes
from ihrrp_jax.model.text import amount, counted

if TYPE_CHECKING:
    from ihrrp_jax.model.problem import Problem


def command(
    problem_file: options.ProblemFile,
    entropy: Annotated[
        float | None,
        typer.Option(metavar="BITS", help="Grow a strategy with at least this surprise a move."),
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
        list[Path] | None, typer.Option(metavar="STRATEGY", help="Write the strategy as .json.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Find a randomized strategy: grown from a cycle, or by the paper's gradient ascent."""
    out = out or []
    check_outputs(out, [".json"], inputs=[problem_file])

    from ihrrp_jax.cli.jax_cache import use_disk_cache
    from ihrrp_jax.cli.summaries.strategy import strategy_report
    from ihrrp_jax.model.files.problem_json import load_problem
    from ihrrp_jax.model.files.strategy_json import strategy_to_document
    from ihrrp_jax.model.result import StopReason
    from ihrrp_jax.strategies.optimizer import optimize

    problem = load_problem(problem_file)
    first = None if start is None else _load_start(start, problem)
    use_disk_cache()
    with progress_bar("Training") as progress, located(f"{problem_file}: "):
        training = optimize(
            problem,
            start=first,
            entropy=entropy,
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
    is_interrupted = training.stop_reason is StopReason.INTERRUPTED
    work = f"The best of {counted(restarts, 'restart')} of {counted(steps, 'step')}"
    before = training.start_value
    if before is not None:
        work = f"Grown in {counted(steps, 'round')}"
    work = "Interrupted. This is the best strategy so far" if is_interrupted else work
    lines = {"Training": f"{work} ({training.seconds:.1f} s)"}
    if before is not None:
        kept = f", of which this keeps {training.value / before:.2%}" if before > 0 else ""
        lines["Start"] = f"Worth {amount(before)}{kept}"
    if training.diverged:
        lines["Diverged"] = f"{counted(len(training.diverged), 'restart')}. Try a lower rate."
    keys = ("stop_reason", "restart", "diverged", "seed", "seconds", "start_value")
    facts = {key: getattr(training, key) for key in keys}
    document = strategy_to_document(problem, training.strategy, value=training.value)
    try:
        write_outputs(out, {".json": lambda: to_bytes(document)})
    finally:
        summary, figures = strategy_report(problem, training.strategy, training.score, lines)
        show(summary, figures | facts, as_json=as_json)
    if is_interrupted:
        raise typer.Exit(EXIT_INTERRUPTED)


def _load_start(path: Path, problem: "Problem") -> Any:
    from ihrrp_jax.model.files.schedule_json import schedule_from_document
    from ihrrp_jax.model.files.strategy_json import strategy_from_document

    document = read_json(path)
    with located(f"{path}: "):
        is_strategy = kind_of(document, "schedule", "strategy") == "strategy"
        return (strategy_from_document if is_strategy else schedule_from_document)(
            document, problem
        )
