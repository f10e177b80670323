"""The crews, and the days on which they do not work."""

from typing import Any

from ihrrp_jax.app.views.outlook import Outlook
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.planner.clock import MINUTE, duration_text, span_text
from ihrrp_jax.planner.inputs.crews.header import CREW_TABLE_WORDS
from ihrrp_jax.project.days_off import EVERYONE
from ihrrp_jax.project.editing import row_of_crew, stored_table
from ihrrp_jax.project.tables import CREWS


def crews_view(outlook: Outlook) -> dict[str, Any]:
    """Each crew's week, its row if crews come from a table, and its coming absences."""
    state, planner, roster = outlook.state, outlook.basis.planner, outlook.roster
    headers = stored_table(planner, state, CREWS).header.cells if roster.reading else []
    used = roster.reading.used if roster.reading else CREW_TABLE_WORDS.roles

    def cells(crew: str) -> list[tuple[str, str]]:
        texts = [*row_of_crew(planner, state, crew).cells, *[""] * len(headers)] if headers else []
        return [
            (header, texts[headers.index(header)]) for header in dict.fromkeys(headers) if header
        ]

    def days_off(crew: str) -> list[dict[str, Any]]:
        coming = (own for own in sorted(state.days_off.values()) if own.last >= outlook.start)
        return [{"first": own.first, "last": own.last} for own in coming if own.crew == crew]

    return {
        "has_table": bool(headers),
        "each": outlook.posed.bare.settings.crews,  # At each depot, without a table.
        "further": [r for r in CREW_TABLE_WORDS.roles if r not in (*used, "lat", "lon", "away")],
        "closed": days_off(EVERYONE),
        "crews": [
            {
                "name": crew.name,
                "days": ", ".join(WEEKDAYS[day] for day in crew.days or ()),
                "hours": span_text(roster.week.start_seconds + end for end in crew.hours),
                "shift": duration_text(crew.longest_duty / MINUTE),
                "base": crew.start,
                "cells": cells(crew.name),
                "away": days_off(crew.name),
            }
            for crew in roster.crews
        ],
    }
