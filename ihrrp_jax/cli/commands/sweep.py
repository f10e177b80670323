"""`ihrrp sweep`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from ihrrp_jax.cli import options, training_options
from ihrrp_jax.cli.console import EXIT_INTERRUPTED, progress_bar, show, tell
from ihrrp_jax.cli.flags import as_flag
from ihrrp_jax.cli.outputs import check_outputs
from ihrrp_jax.model.errors import InputError, quote

_CLUSTER = "For several processes"
_MOST_PORTS = 2**16


def _list_option(description: str) -> Any:
    return typer.Option(metavar="A,B,..", help=description, show_default=False)


def command(
    problem_files: Annotated[
        list[Path], typer.Argument(metavar="PROBLEM...", help="Problem files.", show_default=False)
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="RUNS.csv", help="Gets a row per run. Runs in it are not repeated."),
    ],
    learning_rate: Annotated[str | None, _list_option("Adam's rates. Default: 0.3.")] = None,
    memory: Annotated[str | None, _list_option("Memory states per node. Default: 1.")] = None,
    beta1: Annotated[str | None, _list_option("Adam's first decay. Default: 0.8.")] = None,
    beta2: Annotated[str | None, _list_option("Adam's second decay. Default: 0.7.")] = None,
    start_scale: Annotated[str | None, _list_option("Spread of the start. Default: 0.5.")] = None,
    steps: training_options.Steps = 50,
    restarts: training_options.Restarts = 12,
    seed: options.Seed = 0,
    cycles: Annotated[
        bool, typer.Option("--cycles", help="Also walk each step's strategy for its best cycle.")
    ] = False,
    evaluator: training_options.Evaluator = training_options.EvaluatorName.AUTO,
    points: training_options.Points = None,
    dtype: training_options.Dtype = training_options.DtypeName.FLOAT64,
    chunk_size: Annotated[
        int | None, typer.Option(metavar="N", help="Most runs stepped together; saves memory.")
    ] = None,
    coordinator: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Where process 0 listens.", rich_help_panel=_CLUSTER
        ),
    ] = None,
    processes: Annotated[
        int, typer.Option(metavar="N", help="How many there are.", rich_help_panel=_CLUSTER)
    ] = 1,
    process_id: Annotated[
        int, typer.Option(metavar="I", help="Which this is, from 0.", rich_help_panel=_CLUSTER)
    ] = 0,
    as_json: options.Json = False,
) -> None:
    """Train strategies for every combination of problems, settings and restarts."""
    given = {
        "learning_rate": learning_rate,
        "memory": memory,
        "beta1": beta1,
        "beta2": beta2,
        "start_scale": start_scale,
    }
    lists: dict[str, Any] = {k: _numbers(text, k) for k, text in given.items() if text is not None}
    if process_id == 0:
        check_outputs([out], [".csv"], inputs=problem_files)

    from ihrrp_jax.cli.jax_cache import use_disk_cache
    from ihrrp_jax.cli.summaries.sweep import sweep_facts, sweep_summary
    from ihrrp_jax.model.result import StopReason
    from ihrrp_jax.training.sweeps import sweep

    problems = _load(problem_files)
    _join(coordinator, processes, process_id)
    use_disk_cache()
    with progress_bar("Sweeping") as progress:
        found = sweep(
            problems,
            **lists,
            steps=steps,
            restarts=restarts,
            seed=seed,
            evaluator=evaluator.value,
            points=points,
            dtype=dtype.value,
            chunk_size=chunk_size,
            cycles=cycles,
            out=out,
            progress=None if process_id else progress,
        )
    if process_id == 0:
        tell(f"Wrote {out}")
        show(sweep_summary(found), sweep_facts(found), as_json=as_json)
    if found.stop_reason is StopReason.INTERRUPTED:
        raise typer.Exit(EXIT_INTERRUPTED)


def _numbers(text: str, key: str) -> list[float]:
    try:
        return [int(part) if key == "memory" else float(part) for part in text.split(",")]
    except ValueError:
        kind = "whole numbers" if key == "memory" else "numbers"
        raise InputError(
            f"{as_flag(key)} is {quote(text)}. Give {kind} with commas between."
        ) from None


def _load(paths: list[Path]) -> dict[str, Any]:
    """The problems by their names, or by their paths where names clash."""
    from ihrrp_jax.model.files.disk import located
    from ihrrp_jax.model.files.problem_json import load_problem
    from ihrrp_jax.model.problem import check_no_shifts

    problems = {path: load_problem(path) for path in paths}
    for path, problem in problems.items():
        with located(f"{path}: "):
            check_no_shifts(problem)
    names = [problem.name or path.stem for path, problem in problems.items()]
    return {
        name if names.count(name) == 1 else str(path): problem
        for name, (path, problem) in zip(names, problems.items(), strict=True)
    }


def _join(coordinator: str | None, processes: int, process_id: int) -> None:
    import jax

    from ihrrp_jax.model import checks

    checks.whole(processes, "--processes", low=1, high=2**20)
    checks.whole(process_id, "--process-id", high=processes - 1)
    if processes == 1:
        return
    address = re.fullmatch(r"(\S+):([0-9]{1,5})", coordinator or "")
    if not address or not 0 < int(address[2]) < _MOST_PORTS:
        raise InputError("--processes needs --coordinator HOST:PORT, the address of process 0.")
    is_local = address[1] in ("localhost", "127.0.0.1", "[::1]")
    jax.config.update("jax_cpu_collectives_implementation", None)  # A sweep uses none.
    jax.distributed.initialize(
        coordinator,
        processes,
        process_id,
        cluster_detection_method="deactivate",
        coordinator_bind_address=coordinator if is_local else None,
    )
