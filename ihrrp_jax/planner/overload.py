"""A start for the search when the work is unlikely to fit."""

from contextlib import suppress

import numpy as np

from ihrrp_jax.model.calendar_rules import CalendarRules
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.plan_terms import WEEK_DAYS
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.planner.task import Task

_NEAR_SITES = 4  # A visit is taken to last as long as the mean move to these.
_FULL = 0.95  # Of the crews' time, by that measure.
_MOST_WEEKS = 8  # In a longer cycle most sites have several visits to give up.


def roomy_start(task: Task) -> Rota | None:
    """A rota of twice the longest period with a single visit, if the crews look overloaded.

    The search picks its cycle by the periods. In a cycle of one period a site that does not fit
    can only be left out; begun on a longer one, the search can make it late instead.
    """
    problem, periods = task.problem, np.array(task.terms.periods[1:], dtype=np.float64)
    rules = CalendarRules.of(problem)
    weeks = max(int(2 * periods.max()) // WEEK_DAYS, 2)
    if weeks > _MOST_WEEKS or _load(task, rules, periods) < _FULL:
        return None
    is_possible = rules.is_allowed & (rules.crews > 0) & problem.has_move[rules.depot, :, None]
    nearest_first = np.argsort(problem.time[rules.depot, 1:]) + 1
    for site in nearest_first[is_possible[nearest_first].any(axis=1)][:_NEAR_SITES]:
        first = is_possible[site].argmax()
        rota = Rota([[[site]] if day == first else [] for day in range(weeks * WEEK_DAYS)])
        with suppress(InputError):
            score(problem, rota)
            return rota
    return None


def _load(task: Task, rules: CalendarRules, periods: np.ndarray) -> float:
    """Roughly the share of the crews' time that keeping every period takes."""
    time = np.where(task.problem.has_move, task.problem.time, rules.shift_length)
    np.fill_diagonal(time, rules.shift_length)
    round_trip = 2 * np.median(time[rules.depot, 1:])
    near = min(_NEAR_SITES, len(periods))
    time.partition(near - 1, axis=1)
    weekly_visits = np.minimum(WEEK_DAYS / periods, np.count_nonzero(rules.crews))
    work = time[1:, :near].mean(axis=1) @ weekly_visits
    return float((work / rules.crews.sum() + round_trip) / rules.shift_length)
