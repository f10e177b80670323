"""A plan's rota as a schedule file, which `load_schedule` reads, with what a replan needs."""

import json
from hashlib import sha256
from typing import Any

import numpy as np

from ihrrp_jax.model.files.documents import to_bytes
from ihrrp_jax.model.files.schedule_json import schedule_to_document
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.road_map import CREDIT
from ihrrp_jax.planner.outputs.calendar_events import calendar_name, entries_of, issued_before
from ihrrp_jax.planner.plan.plan import Plan


def problem_digest(problem: Problem) -> str:
    """What tells whether a problem has changed at all."""
    digest = sha256(repr((problem.nodes, problem.shifts)).encode(errors="replace"))
    digest.update(np.ascontiguousarray(problem.time).data)
    if problem.distance is not None:
        digest.update(np.ascontiguousarray(problem.distance).data)
    return digest.hexdigest()[:32]


def dates_digest(*rules: object) -> str:
    """The same for the rules about dates, which are not in the problem."""
    return sha256(repr(rules).encode(errors="replace")).hexdigest()[:32]


def plan_json(plan: Plan) -> bytes:
    """The rotated rota. Under `meta` are the date of its day 0, and the dates that differ."""
    document = schedule_to_document(plan.problem, plan.rota, bound=plan.result.bound)
    names, terms, length = [node.name for node in plan.nodes], plan.terms, len(plan.cycle)
    meta: dict[str, Any] = {"first_day": str(plan.first_day), "day_0": str(plan.rota_start)}
    lead = (plan.first_day - plan.rota_start).days
    if terms.is_from_map:
        meta["attribution"] = CREDIT
    if terms.source is not None:  # Only a plan of a table can be kept.
        meta |= {
            "week_1": str(terms.week_1 or plan.rota_start),
            "digest": problem_digest(plan.problem),
            "dates_digest": terms.dates_digest,
            "until": plan.until and str(plan.until),
            "periods": {site.name: terms.periods[site.node] for site in plan.sites},
            **({"ids": {key: names[v] for v, key in terms.ids.items()}} if terms.ids else {}),
            "last_visits": {names[v]: str(terms.last_visits[v]) for v in terms.learnt_last_visits},
            "jobs": {names[v]: list(map(str, dates)) for v, dates in terms.jobs.items()},
            "starts": [
                {plan.fleet[r.crew].name: [stop.start for stop in r.stops] for r in day.routes}
                for day in (plan.cycle[(d - lead) % length] for d in range(length))
            ],
            "dates": {
                str(day.date): [
                    {
                        "crew": plan.fleet[r.crew].name,
                        "stops": [names[v] for v in r.path[1:-1]],
                        "starts": [stop.start for stop in r.stops],
                    }
                    for r in day.routes
                ]
                for d, day in enumerate(plan.days)
                if day.routes != plan.cycle[d % length].routes
            },
            "calendar": calendar_name(plan),
            "events": json.loads(json.dumps(entries_of(plan), default=str)),
            "revision": issued_before(plan).revision,
        }
    return to_bytes(document | {"meta": meta})
