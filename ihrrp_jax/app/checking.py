"""How a table of sites would be read: its columns, its bad rows and its map."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ihrrp_jax.app.importing import Importer
from ihrrp_jax.app.views.ground import map_of
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.formulation.roster import Roster, make_roster
from ihrrp_jax.planner.inputs.crews.reader import read_crews
from ihrrp_jax.planner.inputs.sites.detail_columns import CHOSEN
from ihrrp_jax.planner.inputs.sites.detail_headers import detail_role
from ihrrp_jax.planner.inputs.sites.header import SITE_ROLES
from ihrrp_jax.planner.inputs.sites.reader import sites_of, table_in
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.planner.public_holidays import public_holidays
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project.editing import role_of

_SAMPLE_ROWS, _MOST_BAD_ROWS, _MOST_COLUMNS = 6, 100, 200
Report = Callable[[Progress], None]


def table_check(importer: Importer, shown: set[int], report: Report) -> dict[str, Any]:
    """All there is to say, even of a table that cannot be planned. Some lines are `shown` too."""
    settings, source = importer.all_settings(), importer.source()
    found: dict[str, Any] = {
        "name": source.name,
        "sheets": list(dict.fromkeys(grid.sheet for grid in source.grids if grid.sheet)),
    }
    table = roster = error = None
    try:
        table = table_in(source, replace(settings, columns=None))  # To show, if those are wrong.
        table = table_in(importer.as_imported(source, settings), settings)
        roster = _roster(table, source, settings, report)
        public_holidays(settings.holidays, settings.first_day, 1)
    except InputError as fault:
        error = str(fault).removeprefix(f"{source.name}: ")
    if table is None:
        return found | {"error": error}
    reading = roster.table.reading if roster else table.reading
    faults = {line: " ".join(texts) for line, texts in table.faults.items()} if not roster else {}
    faults |= {n.line or 0: n.facts["fault"] for n in reading.findings if n.code is Note.BAD_ROW}
    return (
        found
        | _rows(table, faults, shown, is_read=bool(roster))
        | _map(table, roster, settings, report)
        | {
            # Where no row can be used, the error only lists them again.
            "error": None if faults and error and " cannot be used.\n" in error else error,
            "form": reading.form,
            "used": list(reading.used.items()),
            "for_crews": reading.shown,
            "notices": [
                {"text": str(notice), "is_caveat": notice.is_caveat}
                for notice in reading.findings
                if notice.code is not Note.BAD_ROW
            ],
            "num_sites": len(roster.table.sites) if roster else 0,
            "crews": [crew.name for crew in roster.crews] if roster else [],
            "crews_from": roster and roster.reading and roster.reading.where,
            "depot": roster
            and {"name": roster.table.depot.name, "is_guessed": roster.table.is_depot_guessed},
        }
    )


def _roster(table: Table, source: Source, settings: Settings, report: Report) -> Roster:
    crews = read_crews(settings, source)
    return make_roster(
        sites_of(table, settings, crews.bases if crews else (), report), settings, crews
    )


def _rows(
    table: Table, faults: dict[int, str], shown: set[int], *, is_read: bool
) -> dict[str, Any]:
    """The bad rows first, and then a few others."""
    lines = faults.keys() | shown
    bad = [row for row in table.rows if row.line in lines]
    bad = sorted(sorted(bad, key=lambda row: row.line not in faults)[:_MOST_BAD_ROWS])
    rows = [*bad, *[row for row in table.rows if row.line not in lines][:_SAMPLE_ROWS]]
    width = min(max(len(row.cells) for row in [table.header, *bad]), _MOST_COLUMNS)
    roles = table.shown | table.roles

    def expected(c: int) -> str | None:
        """For a column that the reading did not reach."""
        role = role_of(table.words, header := table.header.cell(c)) or detail_role(header)
        return None if role in {*table.forced, *table.roles.values()} else role

    return {
        "noun": table.grid.noun,
        "roles": SITE_ROLES,
        "columns": [
            {
                "header": table.header.cell(c),
                "role": roles.get(c) or (None if is_read else expected(c)),
                "is_chosen": table.shown.get(c) == CHOSEN,
                "why": table.why_unused.get(c),
            }
            for c in range(width)
        ],
        "bad_lines": sorted(faults),
        "addresses": Counter(
            "sure" if own.is_sure else "unsure" if own.position else "missing"
            for line, own in table.matches.items()
            if own.is_sure or line in faults  # An inactive row needs no position.
        ),
        "rows": [
            {
                "line": row.line,
                "name": table.name_of(row.line),
                "cells": [row.cell(c) for c in range(width)],
                "fault": faults.get(row.line),
                "match": table.matches[row.line]._asdict() if row.line in table.matches else None,
            }
            for row in rows
        ],
    }


def _map(table: Table, roster: Roster | None, settings: Settings, report: Report) -> dict[str, Any]:
    if roster:
        places = [(place.name, place.position) for place in roster.table.places]
    else:
        sure = ((line, own) for line, own in table.matches.items() if own.is_sure)
        places = [(table.name_of(line), own.position) for line, own in sure if own.position]
    guesses = [own.position for own in table.matches.values() if own.position and not own.is_sure]
    positions = np.array([*(position for _, position in places), *guesses]).reshape(-1, 2)
    return {
        "ground": map_of(positions, settings, report, roster.table if roster else None)
        | {
            "names": [name for name, _ in places] + [""] * len(guesses),
            "troubled": list(range(len(places), len(positions))),
            "bases": [0] if roster else [],
            "tips": [],
        }
    }
