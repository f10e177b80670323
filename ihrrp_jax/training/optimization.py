"""Strategies from end to end: train them under a budget, and save them with their exact value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float

from ihrrp_jax.evaluation.scoring import evaluate_strategy
from ihrrp_jax.model.files.disk import PathLike
from ihrrp_jax.model.files.strategy_json import write_strategy
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Progress, StopReason
from ihrrp_jax.model.strategy import Strategy, StrategyScore
from ihrrp_jax.rfm.settings import (
    Method,
)
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.training.batches import train_runs
from ihrrp_jax.training.runs import EndedRun, Run
from ihrrp_jax.training.scorable import check_scorable, pruned
from ihrrp_jax.training.watch import Watch

_FINALISTS_WORK = 3 * 10**9  # What exact values of further restarts may cost: a few seconds.
_TOLERATED_ERROR = 0.01


@dataclass(frozen=True, kw_only=True)
class Training:
    """The best strategy that `optimize` found.

    Attributes:
        strategy: The strategy, without its negligible moves. It is sparse if it was grown.
        score: Its exact value and the parts of that.
        history: The value at each restart and step, by the evaluator that trained it, which may
            be the estimate. NaN after a run has diverged or been interrupted. A grown strategy has
            one row, with an estimate for each round.
        restart: The restart that found the strategy.
        diverged: The restarts that met a NaN or an infinity.
        stop_reason: Whether all steps were run, or Ctrl-C was pressed.
        seed: The seed of the run.
        seconds: How long it took, without compilation.
        start_value: The value of the cycle or strategy that it was grown from, if it was.
    """

    strategy: Strategy
    score: StrategyScore
    history: Float[np.ndarray, "restarts steps"]
    restart: int
    diverged: tuple[int, ...]
    stop_reason: StopReason
    seed: int
    seconds: float
    start_value: float | None = None

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """In a notebook, thousands of states would bury the value."""
        printer.text(f"Training(value={self.value}, entropy={self.entropy}, strategy=")
        printer.pretty(self.strategy)
        printer.text(f", stop_reason='{self.stop_reason}', seconds={self.seconds:.1f}, ...)")

    @property
    def value(self) -> float:
        """The strategy's exact value."""
        return self.score.value

    @property
    def entropy(self) -> float:
        """The strategy's exact entropy, in bits a move."""
        return self.score.entropy


def train_restarts(
    runs: list[Run], method: Method, progress: Callable[[Progress], None] | None
) -> Training:
    """The best strategy of some restarts of the paper's Algorithm 1, with its exact value."""
    problem = runs[0].problem
    num_finalists = max(_FINALISTS_WORK // check_scorable(problem, runs[0].memory), 1)
    history, diverged = np.full((len(runs), method.steps), np.nan), []
    finalists: list[tuple[int, EndedRun]] = []
    budget = Budget(progress=progress)
    with budget.running():
        for restart, trained in train_runs(runs, method, Watch(budget).hooks()):
            history[restart] = trained.history
            diverged += [restart] * trained.is_diverged
            finalists.append((restart, trained))
            finalists.sort(key=lambda entry: (-entry[1].estimate, entry[0]))
            del finalists[num_finalists:]
        if not finalists:
            raise KeyboardInterrupt  # Before the first step, so there is nothing to return.
        scored = []
        for restart, trained in finalists:
            strategy = pruned(problem, trained.strategy)
            scored.append((evaluate_strategy(problem, strategy), strategy, restart, trained))
            if budget.is_interrupted:
                break
    found, strategy, restart, trained = max(scored, key=lambda entry: entry[0].value)
    scale = sum(map(abs, found.earnings)) + abs(found.cost)
    if trained.estimate - found.value > _TOLERATED_ERROR * scale + np.finfo(np.float32).eps:
        notice = (
            f"Training took this strategy to be worth {trained.estimate:.4g}, which is too much. "
            "More points or the scan as evaluator may find a better one."
        )
        budget.report(1.0, found.value, notice)
    return Training(
        strategy=strategy,
        score=found,
        history=history,
        restart=restart,
        diverged=tuple(sorted(diverged)),
        stop_reason=StopReason.INTERRUPTED if budget.is_interrupted else StopReason.ITERATIONS,
        seed=runs[0].seed,
        seconds=budget.elapsed,
    )


def save_strategy(path: PathLike, problem: Problem, strategy: Strategy) -> None:
    """Write a strategy file, with every move that has any chance, and with its exact value."""
    write_strategy(path, problem, strategy, value=evaluate_strategy(problem, strategy).value)
