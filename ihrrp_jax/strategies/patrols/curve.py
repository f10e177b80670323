"""Protection against attack time, for a strategy and for a cycle."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ihrrp_jax.evaluation.catches import as_strategy, weakest
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.intruder import Intruder, Sees, intruder_of
from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.problem import Problem, check_no_shifts, checked_problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.strategies.patrols.cycles import short_tour
from ihrrp_jax.strategies.patrols.ground import ground_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 40
_LEAST_REACH, _MOST_REACH = 1.25, 4  # Of the curve, in attack times.


def plot_protection(
    problem: Problem,
    strategy: Strategy | Cycle,
    attack_time: Any,
    *,
    sees: Sees = "state",
    loss: Any = None,
    cycle: Cycle | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw how a strategy fares against quicker and slower break-ins. Returns the axes.

    All attack times change in proportion. Beside it is `cycle`, by default a short tour of the
    targets.
    """
    from ihrrp_jax.plots.catches import draw_protection

    check_no_shifts(problem)
    problem = checked_problem(problem)
    intruder = intruder_of(problem, attack_time, sees, loss)
    patrols = {"Cycle" if isinstance(strategy, Cycle) else "Strategy": strategy}
    if cycle is not None:
        patrols["Other cycle" if "Cycle" in patrols else "Cycle"] = cycle
    elif "Cycle" not in patrols:
        with suppress(InputError):  # There may be no tour.
            patient = replace(intruder, attack_time=np.sign(intruder.attack_time) * MAX_TIME)
            ground = ground_of(problem, patient)
            patrols["Cycle"] = short_tour(ground, ground.targets, seed=0)
    times = intruder.attack_time[intruder.attack_time > 0]
    laps = [score(problem, each).period for each in patrols.values() if isinstance(each, Cycle)]
    reach = np.clip(1.1 * max(laps, default=0) / times.min(), _LEAST_REACH, _MOST_REACH)
    curves = {
        name: protection_curve(problem, as_strategy(problem, each), intruder, reach)
        for name, each in patrols.items()
    }
    return draw_protection(problem, curves, int(times.max()), times.min() == times.max(), ax)


def protection_curve(
    problem: Problem, strategy: Strategy, intruder: Intruder, reach: float
) -> dict[int, float]:
    """Exact protections by the longest attack time, up to `reach` times the given one.

    The curve never falls, so points go where the most is still unknown between two of them.
    """
    given, longest = intruder.attack_time, int(intruder.attack_time.max())

    def level(time: int) -> float:
        scaled = np.maximum(given * time // longest, np.sign(given))
        return weakest(problem, strategy, replace(intruder, attack_time=scaled)).protection

    curve = {time: level(time) for time in sorted({1, longest, int(np.ceil(reach * longest))})}
    while len(curve) < _MOST_POINTS:
        spans = [((b - a - 1) * (curve[b] - curve[a]), a, b) for a, b in pairwise(sorted(curve))]
        unknown, low, high = max(spans)
        if unknown <= 0:
            break
        curve[(low + high) // 2] = level((low + high) // 2)
    return dict(sorted(curve.items()))
