"""What `optimize` found: for the terminal, and the same facts for `--json`."""

from typing import Any

from rich.console import RenderableType

from ihrrp_jax.cli.summaries.catches import catches_report
from ihrrp_jax.cli.summaries.strategy import strategy_report
from ihrrp_jax.model.intruder import intruder_of
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.text import amount, counted, percent
from ihrrp_jax.strategies.patrols.patrol import Patrol
from ihrrp_jax.training.optimization import Training

_CAUTION = (
    "Entropy is not protection. Against someone who watches, this can do worse than the plain "
    "cycle. Check it with evaluate --attack-time, or find a patrol with optimize --attack-time."
)


def training_report(
    problem: Problem, training: Training, arguments: dict[str, Any], seeks_entropy: bool
) -> tuple[RenderableType, dict[str, Any]]:
    """The summary, and its facts as plain values. `arguments` describe any intruder."""
    keys = ("stop_reason", "restart", "diverged", "seed", "seconds", "start_value")
    facts = {key: getattr(training, key) for key in keys}
    lines = {"Training": f"{_work(training)} ({training.seconds:.1f} s)"}
    if (before := training.start_value) is not None:
        kept = f", of which this keeps {training.value / before:.2%}" if before > 0 else ""
        lines["Start"] = f"Worth {amount(before)}{kept}"
    if training.diverged:
        lines["Diverged"] = f"{counted(len(training.diverged), 'restart')}. Try a lower rate."
    if seeks_entropy:
        lines["Caution"] = _CAUTION
    if not isinstance(training, Patrol):
        summary, figures = strategy_report(problem, training.strategy, training.score, lines)
        return summary, figures | facts
    compared = {
        "Bound": f"No strategy has more than {percent(training.bound, 2)}",
        "Cycle": f"The best one that was found has {percent(training.cycle_protection, 2)}",
    }
    if training.cycle_protection > training.protection:
        compared["Cycle"] += ", but keeps too little of the value"
    intruder, weak = intruder_of(problem, **arguments), training.weak_spot
    summary, figures = catches_report(
        problem, training.strategy, intruder, weak, training.value, compared | lines
    )
    facts |= {key: getattr(training, key) for key in ("bound", "cycle_protection", "entropy")}
    return summary, figures | facts


def _work(training: Training) -> str:
    restarts, steps = training.history.shape
    if training.stop_reason is StopReason.INTERRUPTED:
        return "Interrupted. This is the best strategy so far"
    if training.stop_reason is StopReason.OPTIMAL:
        return "This patrol is optimal"
    if isinstance(training, Patrol):
        return f"{counted(steps, 'round')}. More time may find a better patrol"
    if training.start_value is not None:
        return f"Grown in {counted(steps, 'round')}"
    return f"The best of {counted(restarts, 'restart')} of {counted(steps, 'step')}"
