"""The search for a rota: lengths of cycle race each other, and the winner gets the time left."""

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import score
from ihrrp_jax.search.budget import Budget
from ihrrp_jax.search.kernel import new_rng
from ihrrp_jax.search.rota.lengths import Lengths
from ihrrp_jax.search.rota.run import Run, Snapshot
from ihrrp_jax.search.rota.setting import Setting
from ihrrp_jax.search.team import run_team, team_size


class _Team:
    round_iterations = 2000

    def __init__(self, setting: Setting, size: int, seed: int) -> None:
        self.size = size
        patterns = Lengths.of(setting).safest()
        self.runs = [Run(setting, patterns, new_rng(seed, m)) for m in range(size)]
        for run in self.runs:
            run.construct(setting.sites)

    def advance(self, member: int, iterations: int, fraction: float) -> None:
        self.runs[member].advance(iterations, fraction)

    def regroup(self, fraction: float) -> float:
        return max(run.value for run in self.runs)


def search_rota(
    problem: Problem, budget: Budget, *, seed: int, start: Rota | None = None
) -> tuple[Rota, StopReason]:
    """The best rota found within the budget, never worse than `start`, and why the search ended."""
    setting = Setting.of(problem)
    if not len(setting.sites):
        return Rota([[]] * len(setting.crews)), StopReason.OPTIMAL
    team = _Team(setting, team_size(budget), seed)
    reason = run_team(team, budget)
    best: Snapshot = max(team.runs, key=lambda run: run.value).snapshot()
    is_start_best = start is not None and score(problem, start).value >= best.value
    rota = start if start and is_start_best else best.to_rota(setting)
    return rota.shortest(len(setting.crews)), reason
