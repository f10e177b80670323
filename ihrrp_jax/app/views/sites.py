"""Finding a site, and all that there is to know of one."""

import unicodedata
from datetime import date
from typing import Any
from weakref import WeakKeyDictionary

from starlette.exceptions import HTTPException

from ihrrp_jax.app.views.outlook import Outlook
from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.clock import WEEK_DAYS, clock_text
from ihrrp_jax.planner.formulation.contracts import contract_text
from ihrrp_jax.planner.inputs.sites.address_columns import WITH_STREET, address_role
from ihrrp_jax.planner.inputs.sites.detail_headers import DETAIL_ROLES, detail_role
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.inputs.sites.places import SiteRow
from ihrrp_jax.planner.inputs.sites.synonyms import SITE_WORDS
from ihrrp_jax.project.editing import role_of
from ihrrp_jax.project.records import Place
from ihrrp_jax.project.reports.lines import Result
from ihrrp_jax.project.reports.report import report_of
from ihrrp_jax.project.reports.words import why_text
from ihrrp_jax.project.tables import chosen_labels
from ihrrp_jax.project.words import late_dates_text

# The terms that any site can be given, whether or not its table has such columns.
_TERMS = (
    *("address", "phone", "notes"),
    *("every", "service", "days", "opens", "closes", "contract start", "contract end", "season"),
    *("next visit", "closed dates", "priority", "preferred crew", "active"),
)
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_indexes: WeakKeyDictionary[Outlook, list[tuple[Place, dict[str, str]]]] = WeakKeyDictionary()


def _folded(text: str) -> str:
    """Without case, accents, spaces and punctuation, as in a number that is read out."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def _by_keys(*texts: str) -> dict[str, str]:
    return {
        _folded(own): text for text in texts for own in (text, text.casefold().translate(_UMLAUTS))
    }


def _details(outlook: Outlook, place: Place) -> dict[str, str]:
    """Its row, but for the position."""
    source = "" if place.is_added else outlook.roster.table.reading.used.get("position", "")
    return {
        header: text
        for header, text in outlook.cells(place).items()
        if role_of(SITE_WORDS, header) not in ("lat", "lon", "x", "y")
        and not (role_of(SITE_WORDS, header) == "position" and quote(header) in source)
    }


def _index(outlook: Outlook) -> list[tuple[Place, dict[str, str]]]:
    """By name, each site with its texts by their folded forms."""
    if outlook not in _indexes:
        sites = (place for place in outlook.state.places.values() if place.kind == "site")
        _indexes[outlook] = [
            (p, _by_keys(p.name, p.id or "", *_details(outlook, p).values()))
            for p in sorted(sites, key=lambda place: (not place.is_listed, place.name.casefold()))
        ]
    return _indexes[outlook]


def search_view(outlook: Outlook, query: str, limit: int) -> dict[str, Any]:
    """The sites that have each word of a query somewhere in their row; the likeliest first."""
    words, whole = list(filter(None, map(_folded, query.split()))), _folded(query)
    found = [
        (place, texts)
        for place, texts in _index(outlook)
        if all(any(word in text for text in texts) for word in words)
    ]

    def rank(place: Place, texts: dict[str, str]) -> tuple[bool, ...]:
        begins = any(_folded(word).startswith(words[0]) for word in place.name.split())
        is_whole = any(whole in text for text in texts)
        return whole not in texts, whole not in next(iter(texts)), not is_whole, not begins

    shown = (sorted(found, key=lambda each: rank(*each)) if words else found)[:limit]
    coming: dict[int, date] = {}
    for route in sorted(outlook.state.routes_from(outlook.start), reverse=True):
        coming |= dict.fromkeys(route.stops, route.date)
    return {
        "count": len(found),
        "sites": [
            _heading(outlook, place)
            | {
                "next": coming.get(place.number),
                "match": ", ".join(
                    {
                        text: None
                        for key, text in texts.items()
                        if text not in (place.name, place.id) and any(word in key for word in words)
                    }
                ),
            }
            for place, texts in shown
        ],
    }


def _contract(row: SiteRow, outlook: Outlook) -> str:
    """A rate is planned as a longest gap, but was not sold as one."""
    text, rate = contract_text(row, outlook.posed.bare.settings), row.rate
    if rate and rate.visits > 1 and text.startswith("every"):
        span = "a week" if rate.days == WEEK_DAYS else f"in {rate.days} days"
        return ", ".join([f"{rate.visits} {span}", *text.split(", ")[1:]])
    return text


def _heading(outlook: Outlook, place: Place) -> dict[str, Any]:
    v = outlook.posed.nodes.get(place.number)
    row = v and outlook.roster.table.sites[v - 1]
    return {
        "site": place.number,
        "name": place.name,
        "id": place.id,
        "is_listed": place.is_listed,
        "contract": _contract(row, outlook) if row else "",
        "is_late": place.number in outlook.basis.appraisal.late,
    }


def site_view(outlook: Outlook, number: int) -> dict[str, Any]:
    """A site's row, its coming visits and its past ones."""
    state, start = outlook.state, outlook.start
    if (place := state.places.get(number)) is None or place.kind != "site":
        raise HTTPException(404, "There is no such site.")
    cells = _details(outlook, place)
    table, v = outlook.roster.table, outlook.posed.nodes.get(number)
    used = {*cells, *(role_of(SITE_WORDS, header) or detail_role(header) for header in cells)}
    used |= {"address" for header in cells if address_role(header) in WITH_STREET}
    used |= set() if place.is_added else {*table.reading.used}
    used |= set() if place.is_added else outlook.table.forced.keys() & DETAIL_ROLES
    details = table.places[v].details if v else Details()
    late = outlook.basis.appraisal.late.get(number, [])
    past = report_of(state, "", outlook.basis.planner.today, place, None).lines
    return _heading(outlook, place) | {
        "position": [round(x / table.plane_km, 7) for x in place.position],
        "cells": list(cells.items()),
        "address": [(header, text) for header, text in cells.items() if address_role(header)],
        "further": [role for role in (*_TERMS, *chosen_labels(table)) if role not in used],
        "phone": details.phone,
        "notes": details.notes,
        "late": [
            {"text": late_dates_text(own, 1), "reason": own.reason, "due": own.due}
            | {"can_be_moved": bool(own.due and not own.comes)}
            for own in late
        ],
        "coming": [
            {
                "date": route.date,
                "time": clock_text(route.starts[route.stops.index(number)]),
                "crew": route.crew,
                "is_pinned": (number, route.date) in state.pins,
            }
            for route in sorted(state.routes_from(start))
            if number in route.stops and (number, route.date) not in state.visits
        ],
        "past": [
            {
                "date": line.date or line.due_by,
                "time": "" if line.time is None else clock_text(line.time),
                "crew": line.crew,
                "result": line.result,
                "is_trouble": line.result in (Result.LATE, Result.MISSED, Result.IN_VAIN),
                "why": why_text(line),
                "is_logged": (number, line.date) in state.visits,
            }
            for line in reversed(past)
        ],
    }


def columns_view(outlook: Outlook) -> list[str]:
    """The headers of the loads and skills that a new site may need, as its table has them."""
    headers = outlook.table.header.cells
    return [h for h in headers if role_of(SITE_WORDS, h) in ("load", "fill", "size", "needs")]
