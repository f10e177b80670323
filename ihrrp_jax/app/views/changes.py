"""What a change would do, whom it must be told to, and the changes so far."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from ihrrp_jax.planner.outputs.date_words import moves_section
from ihrrp_jax.planner.plan.changes import Move
from ihrrp_jax.project.figures import Figures
from ihrrp_jax.project.proposal import Proposal
from ihrrp_jax.project.records import Step
from ihrrp_jax.project.words import driving_text, figure_texts, lateness_of


def telling_view(moves: Sequence[Move], routes: Sequence[tuple[date, str]]) -> dict[str, Any]:
    """The sites whose visits change, and each crew with the dates of its changed routes."""
    crews: dict[str, list[date]] = {}
    for day, crew in routes:
        crews.setdefault(crew, []).append(day)
    section = moves_section(moves, has_crews=True)
    return {
        "heading": section and section.heading,
        "groups": [group._asdict() for group in section.groups] if section else [],
        # A site's line above names only its first changes.
        "visits": [
            own.groups[0].lines[0]
            for move in sorted(moves, key=lambda move: move.site)
            if (own := moves_section([move], has_crews=True))
        ],
        "crews": [{"name": crew, "dates": dates} for crew, dates in crews.items()],
    }


def figures_view(figures: Figures) -> dict[str, Any]:
    """What plans are compared by."""
    return {
        "first_day": figures.first_day,
        "last_day": figures.last_day,
        "totals": list(figure_texts(figures).items()),
        "hours": [(crew, f"{hours:,.1f}") for crew, hours in figures.hours.items()],
    }


def proposal_view(proposal: Proposal) -> dict[str, Any]:
    """All that is to be seen before a change is accepted."""
    return {
        "text": proposal.text,
        "driving": driving_text(proposal.driving_minutes),
        "driving_minutes": proposal.driving_minutes,
        "lateness": lateness_of(proposal)._asdict(),
        "broken_rules": proposal.broken_rules,
        "notices": proposal.notices,
        "sites": [site._asdict() for site in proposal.sites],
        "tell": telling_view(proposal.moves, proposal.routes),
        "before": figures_view(proposal.before),
        "after": figures_view(proposal.after),
    }


def history_view(steps: Sequence[Step]) -> list[dict[str, Any]]:
    """Newest first."""
    undone = {step.undoes for step in steps}
    return [step._asdict() | {"is_undone": step.number in undone} for step in reversed(steps)]
