"""The paper's whole method as one pure function: train, walk at every step, keep the best cycle."""

import inspect
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import MAX_STOPS
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.stacks import AnyProblem
from ihrrp_jax.rfm.ascent import Ascent, strategy_of
from ihrrp_jax.rfm.cycles import cycle_value
from ihrrp_jax.rfm.results import FoundCycle, PaperResult
from ihrrp_jax.rfm.settings import Sampling
from ihrrp_jax.rfm.stretches import best_stretch
from ihrrp_jax.rfm.training import Job, begin, checked_job, finish, train
from ihrrp_jax.rfm.walks import MAX_WALK, NO_STOP, walk_from_depot, walk_of


def paper_method(
    problem: AnyProblem, key: Any, *, walk_length: int = 100_000, longest: int = 300, **options: Any
) -> PaperResult:
    """One restart of the paper's protocol, under `jit` or `vmap` too.

    It trains as `train` does with the same key and `options`. At every step it walks the strategy
    for `walk_length` moves, and finds the best cycle of at most `longest` moves in that walk.

    >>> from ihrrp_jax import two_node_problem
    >>> round(float(paper_method(two_node_problem(), 0, walk_length=2_000).cycle.value), 6)
    1.9
    """
    arguments = inspect.signature(train).bind(problem, key, **options)
    arguments.apply_defaults()
    job = checked_job(**arguments.arguments)
    sampling = Sampling(
        checks.whole(walk_length, "walk_length", low=1, high=MAX_WALK),
        checks.whole(longest, "longest", low=1, high=MAX_STOPS),
    )
    if job.state and job.state.cycle and (held := len(job.state.cycle.stops)) != longest:
        raise InputError(f"longest is {longest}, but state is from a run with {held}. Give that.")
    return _paper_method(job, sampling)


@eqx.filter_jit
def _paper_method(job: Job, sampling: Sampling) -> PaperResult:
    region, first, step = begin(job)

    def step_and_sample(carry: tuple[Ascent, FoundCycle], _: None) -> tuple[tuple, tuple]:
        now, best = carry
        cycle = _sampled_cycle(job, region, now, sampling)
        now, value = step(now)
        best = optax.tree.where(jnp.isnan(best.value) | (cycle.value > best.value), cycle, best)
        return (now, best), (value, cycle.value)

    start = (first, _first_cycle(job, sampling.longest))
    (end, cycle), (history, cycles) = lax.scan(step_and_sample, start, length=job.method.steps)
    trained = finish(job, region, end, history)
    return PaperResult(*trained, trained.state._replace(cycle=cycle), cycle, cycles)


def _sampled_cycle(job: Job, region: ProblemArrays, now: Ascent, sampling: Sampling) -> FoundCycle:
    """The best cycle in a walk of the present strategy."""
    strategy = lax.stop_gradient(strategy_of(region, job.rules, now.logits))
    key: Array = jax.random.fold_in(job.key, now.steps)
    if job.rules.start is None:
        walk = walk_from_depot(region, strategy, key, sampling.walk_length)
    else:
        walk = walk_of(region, strategy, key, None, sampling.walk_length)
    return best_stretch(region, walk, sampling.longest)


def _first_cycle(job: Job, longest: int) -> FoundCycle:
    """That of an earlier state, valued on the present problem; or else none."""
    stops, waits = jnp.full(longest, NO_STOP, int), jnp.zeros(longest, int)
    if job.state is None or job.state.cycle is None:
        return FoundCycle(stops, waits, jnp.full((), jnp.nan, job.problem.payoffs.pays.dtype))
    stops, waits, _ = job.state.cycle
    return FoundCycle(stops, waits, cycle_value(job.problem, stops, waits))
