"""What a planner should look at first."""

from datetime import date, timedelta
from typing import Any

from ihrrp_jax.app.views.outlook import Outlook
from ihrrp_jax.planner.clock import DAY, MINUTE, WEEK_DAYS
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.project.past import open_misses
from ihrrp_jax.project.records import State
from ihrrp_jax.project.words import late_dates_text, said_text

_MOST = 200  # Of each list. The counts are of all.
_LEAD = 40  # A stored notice may spell a setting as a flag, so only its beginning is compared.


def _about(state: State, site: int, day: date) -> dict[str, Any]:
    said = said_text(state.visits.get((site, day)))
    return {"site": site, "name": state.places[site].name, "date": day, "said": said}


def _unreported(outlook: Outlook) -> list[tuple[int, date]]:
    """The stops of the last week that a crew has left open, although it has ticked others."""
    state, days = outlook.state, (outlook.start - timedelta(d) for d in range(WEEK_DAYS, 0, -1))
    routes = (
        r for day in days if day not in state.logged_days for r in outlook.routes.get(day, ())
    )
    return [
        (site, route.date)
        for route in routes
        # Last night's shift may still be going on.
        if state.is_under_way(route)
        and route.date + timedelta(days=route.starts[-1] * MINUTE // DAY) < outlook.start
        for site in route.stops
        if (site, route.date) not in state.visits and state.places[site].kind == "site"
    ]


def attention_view(outlook: Outlook) -> dict[str, Any]:
    """Late sites with what would help, missed visits, rows that are left out, and caveats."""
    state, start, appraisal = outlook.state, outlook.start, outlook.basis.appraisal
    late = sorted(appraisal.late.items(), key=lambda each: (each[1][0].due or start, each[0]))
    by_reason: dict[str, list[dict[str, Any]]] = {}
    for site, (first, *later) in late[:_MOST]:
        text = late_dates_text(first, 1 + len(later))
        by_reason.setdefault(first.reason, []).append(
            {"site": site, "name": first.site, "text": text}
        )
    missed = {
        site: day
        for site, day in sorted(open_misses(appraisal.past).items(), key=lambda each: each[1])
        if state.places[site].is_listed and state.places[site].kind == "site"
    }
    terms, routes = outlook.posed.bare.terms, sorted(state.routes_from(start))
    again = {
        site: route.date
        for route in reversed(routes)
        for site in route.stops
        if site in missed and route.date > missed[site]
    }
    facts = state.facts
    is_after_a_gap = facts.first_day < facts.planned_from and any(
        own[0].due and own[0].due < facts.planned_from for _, own in late
    )
    surprises = set(state.surprises)
    fresh = {str(notice)[:_LEAD] for notice in terms.findings}
    return {
        "num_late": len(late),
        "late_sites": [site for site, _ in late],
        "late": [{"reason": reason, "sites": sites} for reason, sites in by_reason.items()],
        "planned_from": facts.planned_from if is_after_a_gap else None,
        "num_missed": len(missed),
        "missed": [
            _about(state, site, day)
            | {"again": again.get(site), "is_new": (site, day) in surprises}
            for site, day in list(missed.items())[:_MOST]
        ],
        "is_plan_behind": bool(state.surprises),
        "corrected": [
            _about(state, *key) | {"is_made": state.counts_as_made(*key)}
            for key in state.surprises[:_MOST]
            if not state.is_missed(*key)
        ],
        "unreported": [_about(state, *key) for key in _unreported(outlook)[:_MOST]],
        "num_left_out": len(terms.skipped_rows),
        "left_out": [f"{row.name}: {row.reason}" for row in terms.skipped_rows[:_MOST]],
        "caveats": [
            *(str(notice) for notice in terms.findings if notice.is_caveat),
            *(text for route in routes for text in outlook.faults(route)),
        ],
        "notes": [
            *(str(n) for n in terms.findings if not (n.is_caveat or n.code is Note.BAD_ROW)),
            *(text for text in state.facts.notices if text[:_LEAD] not in fresh),
        ][:_MOST],
        "is_estimate": terms.is_travel_estimated,
    }
