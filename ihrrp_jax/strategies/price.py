"""The price of surprise: how much value each further bit of entropy costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ihrrp_jax.evaluation.scoring import evaluate_strategy
from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.problem import Problem, check_no_shifts, checked_problem
from ihrrp_jax.model.result import Progress, StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.strategy import Strategy, StrategyScore
from ihrrp_jax.rfm.settings import Method
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.strategies.growth.reach import most_entropy
from ihrrp_jax.strategies.growth.search import checked_entropy
from ihrrp_jax.strategies.optimizer import first_strategy, optimize
from ihrrp_jax.training.optimization import Training

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENTROPIES = (0.25, 0.5, 1.0, 1.5, 2.0)
_MEMORYLESS_RESTARTS = 4


@dataclass(frozen=True, kw_only=True)
class PriceOfSurprise:
    """The most valuable strategy that was found for each entropy.

    Attributes:
        problem: The problem that they are for.
        entropies: The least entropy of each, in rising order. After Ctrl-C there may be fewer.
        values: Their exact values, which never rise.
        strategies: The strategies.
        start: The score of the cycle, or other start, that they were grown from.
        memoryless: That of the paper's strategy without memory; None if it is too large to train.
    """

    problem: Problem = field(repr=False, compare=False)
    entropies: tuple[float, ...]
    values: tuple[float, ...]
    strategies: tuple[Strategy, ...] = field(repr=False, compare=False)
    start: StrategyScore = field(repr=False)
    memoryless: StrategyScore | None = field(repr=False)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw value against entropy, and mark the start and the memoryless strategy."""
        from ihrrp_jax.plots.price import plot_price

        return plot_price(
            self.problem, self.entropies, self.values, self.start, self.memoryless, ax
        )


def price_of_surprise(
    problem: Problem,
    entropies: Sequence[float] | None = None,
    *,
    start: Cycle | Strategy | None = None,
    steps: int = 50,
    seed: Any = 0,
    progress: Callable[[Progress], None] | None = None,
) -> PriceOfSurprise:
    """Run `optimize` from one start for several entropies, and once without memory.

    The default entropies are 0.25, 0.5, 1, 1.5 and 2 bits a move, as far as the problem allows.
    The other options are those of `optimize`. Ctrl-C ends it with the entropies that are done.
    """
    check_no_shifts(problem)
    problem, seed, steps = checked_problem(problem), checks.seed(seed), Method(steps=steps).steps
    if entropies is None:
        entropies = [min(each, most_entropy(problem)[0]) for each in _ENTROPIES]
    asked = sorted(
        {checked_entropy(problem, each) for each in checks.items(entropies, "entropies")}
    )
    if not asked:
        raise InputError("entropies is empty. Give at least one.")

    def stage(number: int) -> Callable[[Progress], None] | None:
        if progress is None:
            return None
        return lambda now: progress(
            replace(now, fraction=(number + now.fraction) / (len(asked) + 2))
        )

    budget = Budget(progress=stage(0))
    first = first_strategy(problem, start, budget, rounds=steps, seed=seed)
    found: list[Training] = []
    for number, entropy in enumerate(() if budget.is_interrupted else asked, start=1):
        options = {"steps": steps, "seed": seed, "progress": stage(number)}
        training = optimize(problem, start=first, entropy=entropy, **options)
        if training.stop_reason is StopReason.INTERRUPTED:
            break
        found.append(training)
    if not found:
        raise KeyboardInterrupt
    memoryless = (
        _memoryless(problem, seed, stage(len(asked) + 1)) if found[len(asked) - 1 :] else None
    )
    # A strategy that has more entropy than is asked for serves too.
    offers = [*found, *([memoryless] if memoryless else [])]
    best = [
        max(
            (own, *(each for each in offers if each.entropy >= entropy)),
            key=lambda each: each.value,
        )
        for entropy, own in zip(asked, found, strict=False)
    ]
    return PriceOfSurprise(
        problem=problem,
        entropies=tuple(asked[: len(found)]),
        values=tuple(each.value for each in best),
        strategies=tuple(each.strategy for each in best),
        start=evaluate_strategy(problem, first),
        memoryless=memoryless.score if memoryless else None,
    )


def _memoryless(
    problem: Problem, seed: int, progress: Callable[[Progress], None] | None
) -> Training | None:
    try:
        training = optimize(problem, restarts=_MEMORYLESS_RESTARTS, seed=seed, progress=progress)
    except (InputError, KeyboardInterrupt):  # It is too large, or the user will not wait for it.
        return None
    return None if training.stop_reason is StopReason.INTERRUPTED else training
