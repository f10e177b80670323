"""A plan's rota as a schedule file, which `load_schedule` reads."""

from ihrrp_jax.model.files.documents import to_bytes
from ihrrp_jax.model.files.schedule_json import schedule_to_document
from ihrrp_jax.planner.dates.plan import Plan


def plan_json(plan: Plan) -> bytes:
    """The rotated rota, with the date of its day 0 under `meta`."""
    document = schedule_to_document(plan.problem, plan.rota, bound=plan.result.bound)
    dates = {"first_day": plan.first_day.isoformat(), "day_0": plan.rota_start.isoformat()}
    return to_bytes(document | {"meta": dates})
