"""The files that `solve` and `evaluate` can write for a schedule."""

from collections.abc import Callable
from datetime import date
from functools import cache, partial

from ihrrp_jax.model.files.documents import to_bytes
from ihrrp_jax.model.files.schedule_json import schedule_to_document
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Result
from ihrrp_jax.model.schedule import Rota, Schedule
from ihrrp_jax.planner.outputs.saving import FOR_EACH_CREW, PLAN_SUFFIXES, Makers, plan_makers


def schedule_makers(
    problem: Problem, schedule: Schedule, bound: float | None = None
) -> dict[str, Callable[[], bytes]]:
    """For each suffix that suits any schedule, a function that gives the file's content."""

    def picture(suffix: str) -> bytes:
        from ihrrp_jax.plots import picture_bytes

        return picture_bytes(problem, schedule, suffix)

    return {
        ".json": lambda: to_bytes(schedule_to_document(problem, schedule, bound=bound)),
        ".png": partial(picture, ".png"),
        ".svg": partial(picture, ".svg"),
    }


def result_makers(problem: Problem, result: Result) -> Makers:
    """Those of `schedule_makers`, and for a rota a plan's, dated from next Monday."""

    @cache
    def dated() -> Makers:
        from ihrrp_jax.planner.clock import next_monday
        from ihrrp_jax.planner.on_calendar import make_plan
        from ihrrp_jax.planner.plan.terms import PlanTerms

        rota = result.schedule if isinstance(result.schedule, Rota) else None
        terms = PlanTerms.of(problem, rota)
        return plan_makers(
            make_plan(problem, result, first_day=next_monday(date.today()), terms=terms)
        )

    makers = {
        key: partial(lambda s: dated()[s](), key)
        for key in (*PLAN_SUFFIXES, *FOR_EACH_CREW.values())
    }
    return makers | schedule_makers(problem, result.schedule, result.bound)
