"""Reruns the paper's experiments. Run it again to go on after an interruption."""

import argparse
import signal
import sys
from pathlib import Path

from ihrrp_jax import InputError, PaperProtocol, grid_problem, load_problem
from ihrrp_jax.model import checks
from reproduction.published import PUBLISHED

_BUILD = Path(__file__).parents[2] / "build" / "reproduction"
_FULL = {"memories": tuple(range(1, 8)), "protocol": PaperProtocol(), "solver_seconds": 10}
_QUICK = {
    "memories": (1, 2),
    "protocol": PaperProtocol(restarts=2, steps=10, walk_length=5_000),
    "solver_seconds": 0.5,
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/reproduce", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="a small run on k = 2 that only tests the scripts")
    add("--problems", type=Path, help="a folder of grid-k02.json and so on (default: generated)")
    add("--out", type=Path, default=_BUILD, help="where results go (default: build/reproduction)")
    add("--seed", type=int, default=0, help="of the restarts and the default solver")
    add("--memory-minutes", type=float, default=60, help="for memory above 1 (default: 60)")
    add("--memory-k", type=int, default=max(PUBLISHED), help="the memory study's largest k")
    add("--workers", type=int, help="at most this many processes (default: one for each core)")
    add("--solver-results", type=Path, help="a CSV of problem, value, bound; spares running solve")
    add("--render", action="store_true", help="run nothing; report what has been saved")
    add(
        "--page",
        type=Path,
        help="also rewrite the marked parts of this page of the manual",
    )
    return parser


def _reproduce(options: argparse.Namespace) -> None:
    from reproduction.baseline import read_baselines, solved_baselines
    from reproduction.report import filled, write_report
    from reproduction.running import run_missing
    from reproduction.study import Study

    folder = options.problems
    study = Study(
        is_quick=options.quick,
        problems={
            k: load_problem(folder / f"grid-k{k:02}.json") if folder else grid_problem(k)
            for k in ([min(PUBLISHED)] if options.quick else PUBLISHED)
        },
        source="the files `grid-k*.json`" if folder else "`grid_problem`",
        seed=checks.seed(options.seed),
        folder=options.out / ("quick" if options.quick else "full"),
        **(_QUICK if options.quick else _FULL),
    )
    # Whatever can be wrong is found before the long part.
    baselines = read_baselines(options.solver_results) if options.solver_results else {}
    seconds = 60 * checks.number(options.memory_minutes, "--memory-minutes", low=0)
    if options.workers is not None:
        checks.whole(options.workers, "--workers", low=1)
    if options.page:
        filled(options.page)
    if not options.render:
        try:
            study.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{study.folder}: {error.strerror}. Give another --out.") from None
        run_missing(
            study, memory_seconds=seconds, memory_k=options.memory_k, workers=options.workers
        )
    unknown = [k for k in study.problems if k not in baselines]
    baselines |= solved_baselines(study, unknown, may_run=not options.render)
    print(write_report(study, baselines, options.page))
    print(f"The report and its figures are in {study.folder}.", file=sys.stderr)


def main() -> int:
    """Run the command, and return its exit status."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # As at a cluster's time limit.
    try:
        _reproduce(_parser().parse_args())
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Finished restarts are saved: run it again to go on.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
