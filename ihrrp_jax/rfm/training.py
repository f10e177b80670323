"""The paper's Algorithm 1 as one pure function."""

import hashlib
import pickle
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, PRNGKeyArray

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.sizes import scan_length
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.model.tracing import is_known, is_traced
from ihrrp_jax.rfm import ascent, settings, starts, table
from ihrrp_jax.rfm.ascent import Ascent, OfStrategy, Rates, Rules
from ihrrp_jax.rfm.chain import arrays_for, float_type
from ihrrp_jax.rfm.keys import as_key
from ihrrp_jax.rfm.regions import within_best_region
from ihrrp_jax.rfm.results import Trained, TrainingState
from ihrrp_jax.rfm.settings import Evaluator, Method, Optimizer
from ihrrp_jax.rfm.values import gains_of, longest_horizon


def train(
    problem: AnyProblem,
    key: Any,
    *,
    objective: OfStrategy | None = None,
    optimizer: Optimizer = None,
    steps: int = 50,
    memory: int | None = None,
    start: Strategy | None = None,
    logits: Any = None,
    state: TrainingState | None = None,
    extra_loss: OfStrategy | None = None,
    learning_rate: Any = settings.LEARNING_RATE,
    beta1: Any = settings.BETA1,
    beta2: Any = settings.BETA2,
    start_scale: Any = settings.START_SCALE,
    evaluator: Evaluator = "auto",
    points: int | None = None,
) -> Trained:
    """Train one strategy by gradient ascent (the paper's Algorithm 1), for `jit`, `vmap`, `grad`.

    It computes in the precision of `start` or `logits`, or else in JAX's default. The other options
    are those of `optimize`; the four real ones may be traced.

    Args:
        problem: A problem without shifts, or one of a stack.
        key: A random key, or a seed, for the start.
        objective: A function from the strategy to a number, which is maximised and reported in
            place of the value.
        memory: The number of states at each node. The default is 1, or that of `logits`.
        start: A strategy, dense or sparse, to train in place of one over all moves. Its states,
            its fixed waits and its chances of 0 stay.
        logits: Where to start instead: the `logits` of an earlier result, a pair of move and linger
            logits, or the move logits alone for a strategy that never waits.
        state: That of an earlier result. With the same options, the run goes on as if it had never
            stopped, and `history` has the new steps.
        extra_loss: A function from the strategy to a number, which is taken from its value.

    >>> from ihrrp_jax import two_node_problem
    >>> float(train(two_node_problem(), jax.random.key(0)).value) > 1.3
    True
    """
    return _train(checked_job(**locals()))


class Job(NamedTuple):
    """A call of `train` after its checks. Only its arrays are traced."""

    problem: ProblemArrays
    key: PRNGKeyArray
    rules: Rules
    rates: Rates
    scale: Any
    logits: Logits | None
    state: TrainingState | None
    method: Method
    memory: int
    may_wait: bool
    digest: bytes = b""  # Only for `jit` to tell jobs apart by.


def checked_job(
    problem: AnyProblem, key: Any, *, start: Any, logits: Any, state: Any, memory: Any, **given: Any
) -> Job:
    """The job for all arguments of `train`."""
    method = Method(**{name: given[name] for name in ("steps", "optimizer", "evaluator", "points")})
    for name in ("objective", "extra_loss"):
        if not (given[name] is None or callable(given[name])):
            raise InputError(f"{name} is {quote(given[name])}. Give a function of the strategy.")
    if state is not None:
        starts.check_state(state, logits)
        if start is not None and len(set(map(jax.tree.structure, (start, state.start)))) > 1:
            raise InputError("state is from a run with another start. Leave start out.")
        start, logits = state.start if start is None else start, state.logits
    arrays = arrays_for(problem, start)
    logits, memory = starts.checked_start(arrays, start, logits, memory)
    nodes = tuple(range(arrays.num_nodes)) * memory if start is None else start.nodes
    horizon = longest_horizon(problem, nodes)
    if given["objective"] is None:
        table.check_fits(horizon, len(nodes))
    betas = {name: given[name] for name in ("beta1", "beta2")}
    rate, schedule = settings.rate_and_schedule(method.optimizer, given["learning_rate"], **betas)
    amounts = settings.checked_amounts(
        learning_rate=rate, **betas, start_scale=given["start_scale"]
    )
    dtype = float_type(float if logits is None else logits.move)
    with np.errstate(over="ignore"):  # An infinite rate diverges, and the history shows it.
        *rates, scale = (
            a.astype(dtype) if is_traced(a) else np.array(a, dtype) for a in amounts.values()
        )
    job = Job(
        replace(arrays, horizon=scan_length(horizon)),
        as_key(key),
        Rules(start, method.optimizer, schedule, given["objective"], given["extra_loss"]),
        Rates._make(rates),
        scale,
        logits,
        state,
        replace(method, optimizer=None),  # It is hashed, and an optimiser may hold arrays.
        memory,
        may_wait=not is_known(arrays.can_wait) or bool(np.any(arrays.can_wait)),
    )
    is_plain = schedule is given["objective"] is given["extra_loss"] is None
    return job if is_plain else job._replace(digest=_digest(job))


def _digest(job: Job) -> bytes:
    """Of what the caller's functions compute now. `jit` alone would know each by its identity,
    and go on with the old value of a variable that it reads."""

    def outcomes(job: Job) -> tuple:
        rules = job.rules
        strategy = ascent.strategy_of(job.problem, rules, _first_logits(job))
        found = [each(strategy) for each in (rules.objective, rules.extra_loss) if each is not None]
        return found, rules.schedule and ascent.scheduled(rules.schedule, jnp.int32(0))

    traced = eqx.filter_make_jaxpr(outcomes)(job)[0]
    constants = [each for each in traced.consts if not is_traced(each)]
    return hashlib.sha256(pickle.dumps((str(traced), constants))).digest()


def _first_logits(job: Job) -> Logits:
    if job.logits is not None:
        return job.logits
    return starts.random_logits(job.problem, job.key, job.scale, job.memory, job.may_wait)


@eqx.filter_jit
def _train(job: Job) -> Trained:
    region, first, step = begin(job)
    return finish(job, region, *lax.scan(lambda now, _: step(now), first, length=job.method.steps))


def begin(job: Job) -> tuple[ProblemArrays, Ascent, Callable[[Ascent], tuple[Ascent, Array]]]:
    """The part of the problem that a job trains on, its first state, and its step."""
    start, logits, points = job.rules.start, _first_logits(job), job.method.points
    region = within_best_region(job.problem) if start is None else job.problem
    is_sparse = start is not None and start.moves is not None
    evaluator = "scan" if is_sparse and job.method.evaluator == "auto" else job.method.evaluator
    trained = ascent.with_evaluator(region, evaluator, job.memory)
    gains, first = ascent.init(trained, job.rules, job.rates, logits, points=points)
    if job.state is not None:
        earlier = job.state.ascent
        first = starts.resumed(trained, job.rules, gains, first, earlier, keeps_points=not points)

    def step(now: Ascent) -> tuple[Ascent, Array]:
        return ascent.step(trained, job.rules, job.rates, gains, now)

    # A derivative through the run then keeps only the state of each step.
    return region, first, jax.checkpoint(step, prevent_cse=False)


def finish(job: Job, region: ProblemArrays, end: Ascent, history: Array) -> Trained:
    """The result of a job: its best strategy, with the exact value."""
    rules, best, gains = job.rules, end.best.logits, None
    strategy = ascent.strategy_of(region, rules, best)
    if rules.objective is None:
        gains = gains_of(region, strategy.nodes, job.scale.dtype)
    value, _ = ascent.value_of(region, rules, gains, strategy)
    if rules.start is None:
        best, last = (starts.marked(job.problem, region, each) for each in (best, end.logits))
        end = end._replace(logits=last)
    return Trained(value, strategy, best, history, state=TrainingState(end, rules.start))
