"""Joins the ways to a strategy: the paper's random starts, growth from a cycle, and patrols."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ihrrp_jax.evaluation.scoring import evaluate_strategy
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.intruder import Sees, intruder_of
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Progress, StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.strategy import Strategy, sparse_cycle
from ihrrp_jax.rfm.settings import (
    BETA1,
    BETA2,
    LEARNING_RATE,
    START_SCALE,
    Evaluator,
    Method,
    Optimizer,
    Schedule,
    rate_and_schedule,
)
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.solver import solve
from ihrrp_jax.strategies.growth.search import checked_entropy, search_strategy
from ihrrp_jax.strategies.patrols.patrol import find_patrol
from ihrrp_jax.training.optimization import Training, train_restarts
from ihrrp_jax.training.runs import Run, restarts_of

_STEPS, _RESTARTS = 50, 12
# For the first cycle, with each round of growth. The time limit only binds on large problems.
_SOLVER_ITERATIONS, _SOLVER_SECONDS = 1_200_000, 0.9


def optimize(
    problem: Problem,
    *,
    start: Cycle | Strategy | None = None,
    entropy: float | None = None,
    attack_time: Any = None,
    sees: Sees = "state",
    loss: Any = None,
    keep_value: float | None = None,
    time_limit: float | None = None,
    memory: int = 1,
    steps: int = _STEPS,
    restarts: int = _RESTARTS,
    seed: Any = 0,
    learning_rate: float | Schedule = LEARNING_RATE,
    beta1: float = BETA1,
    beta2: float = BETA2,
    start_scale: float = START_SCALE,
    optimizer: Optimizer = None,
    evaluator: Evaluator = "auto",
    points: int | None = None,
    dtype: Any = "float64",
    progress: Callable[[Progress], None] | None = None,
) -> Training:
    """Find a randomized strategy that is valuable, or that catches intruders.

    Without `start` and `entropy` this is gradient ascent from random starts (the paper's
    Algorithm 1). With either, a sparse strategy is grown from the start, which is worth far more.
    Only `steps`, `seed` and `progress` apply to that.

    With `attack_time` it seeks the most `protection` instead, and returns a `Patrol`. Only the
    options from `attack_time` to `time_limit` apply to that, with `start`, `seed` and `progress`.

    Ctrl-C ends it with the best strategy so far.

    Args:
        problem: A problem without shifts.
        start: A cycle or a strategy to grow from. The default is a cycle from `solve`. The result
            is no worse than a start that has the entropy.
        entropy: The least entropy of the result, in bits a move. The default is 0. More
            entropy can mean less protection.
        attack_time: How long a break-in takes at each node, or at all. 0 marks no target.
        sees: What the intruder knows as he strikes: the patrol's "node", "state" or "move".
        loss: What a break-in costs at each node.
        keep_value: The share of the start's value that the patrol must keep.
        time_limit: Seconds for the patrol, with JAX's compiling. The default is 30.
        memory: The number of states at each node.
        steps: Steps of each restart, or rounds of growth.
        restarts: Independent random starts.
        seed: A whole number or a JAX key. The same seed gives the same result, except for a
            patrol, whose search follows the clock.
        learning_rate: Of Adam, or the argument of `optimizer`: a number, or an Optax schedule.
        beta1: Adam's decay of the mean gradient.
        beta2: Adam's decay of the mean squared gradient.
        start_scale: Weights start log-uniform from `exp(-start_scale)` to `exp(start_scale)`.
        optimizer: An Optax optimiser in place of Adam, or a function such as `optax.sgd` that
            makes one from the learning rate. A finished one takes no `learning_rate`.
        evaluator: Train on the exact "scan", on the "estimate", or on the faster of them.
        points: Fixes the estimate's frequencies for each long horizon. By default it takes more
            whenever its result is in doubt.
        dtype: Train in "float64" or "float32". The value is exact either way.
        progress: Called several times a second.

    >>> from ihrrp_jax import two_node_problem
    >>> optimize(two_node_problem(), restarts=4).value > 1.3065
    True
    """
    rate, schedule = rate_and_schedule(optimizer, learning_rate, beta1, beta2)
    method = Method(
        steps=steps,
        optimizer=optimizer,
        schedule=schedule,
        evaluator=evaluator,
        points=points,
        dtype=dtype,
    )
    rates = {"learning_rate": rate, "beta1": beta1, "beta2": beta2}
    runs = restarts_of(
        restarts,
        method,
        problem=problem,
        seed=seed,
        memory=memory,
        start_scale=start_scale,
        **rates,
    )
    if attack_time is not None:
        if entropy is not None:
            raise InputError(
                f"{argument('entropy')} and {argument('attack_time')} are two aims. Give one: "
                "against an intruder, the latter."
            )
        problem, seed = runs[0].problem, runs[0].seed
        intruder = intruder_of(problem, attack_time, sees, loss)
        if unused := _changed_settings(runs, method, _STEPS):
            notice = f"The search for a patrol does not use {', '.join(unused)}."
            Budget(progress=progress).report(0.0, None, notice)
        return find_patrol(problem, intruder, start, keep_value, time_limit, seed, progress)
    for_patrols = {"loss": loss, "keep_value": keep_value, "time_limit": time_limit}
    for name, given in (for_patrols | {"sees": None if sees == "state" else sees}).items():
        if given is not None:
            raise InputError(
                f"{argument(name)} is for a patrol. Give {argument('attack_time')} too."
            )
    if start is None and entropy is None:
        return train_restarts(runs, method, progress)
    budget, problem, seed = Budget(progress=progress), runs[0].problem, runs[0].seed
    entropy = checked_entropy(problem, 0 if entropy is None else entropy)
    if unused := _changed_settings(runs, method, method.steps):
        budget.report(0.0, None, f"Only training from random starts uses {', '.join(unused)}.")
    first = first_strategy(problem, start, budget, rounds=method.steps, seed=seed)
    with budget.running():
        found = search_strategy(problem, first, entropy, budget, rounds=method.steps, seed=seed)
    history = np.full((1, method.steps), np.nan)
    history[0, : len(found.history)] = found.history
    return Training(
        strategy=found.strategy,
        score=found.score,
        history=history,
        restart=0,
        diverged=(),
        stop_reason=StopReason.INTERRUPTED if budget.is_interrupted else StopReason.ITERATIONS,
        seed=seed,
        seconds=budget.elapsed,
        start_value=evaluate_strategy(problem, first).value,
    )


def first_strategy(
    problem: Problem, start: Any, budget: Budget, *, rounds: int, seed: int
) -> Strategy:
    """The start as a strategy. If there is none, this solves for a cycle."""
    if start is None:

        def report(progress: Progress) -> None:
            budget.report(progress.fraction, progress.value)

        limits = {"iterations": rounds * _SOLVER_ITERATIONS, "time_limit": rounds * _SOLVER_SECONDS}
        with budget.watching_compiler():  # Ctrl-C is left to the solver.
            result = solve(problem, seed=seed, progress=report, **limits)  # type: ignore[arg-type]
        start = result.schedule
        if result.stop_reason is StopReason.INTERRUPTED:
            budget.stop.set()
    if not isinstance(start, Cycle | Strategy):
        raise InputError(
            f"{argument('start')} is {quote(start)}. Give a Cycle, such as the schedule of a "
            "result, or a Strategy."
        )
    return sparse_cycle(problem, start) if isinstance(start, Cycle) else start


def _changed_settings(runs: list[Run], method: Method, steps: int) -> list[str]:
    """The options of the paper's method that are not at their defaults."""
    run = Run(problem=runs[0].problem, seed=runs[0].seed, restart=0)
    usual = vars(run) | vars(Method(steps=steps)) | {"restarts": _RESTARTS}
    given = vars(runs[0]) | vars(method) | {"restarts": len(runs)}
    changed = (key for key in given if key != "problem" and given[key] != usual[key])
    return [argument("learning_rate" if key == "schedule" else key) for key in changed]
