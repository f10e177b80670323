"""Who may visit which site: by the skills that it needs, or by the crew that it names."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ihrrp_jax.model.errors import did_you_mean
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.text import key_of, tidy
from ihrrp_jax.planner.distances import distances_km
from ihrrp_jax.planner.inputs.crews.reader import CrewRow
from ihrrp_jax.planner.inputs.rows import row_named
from ihrrp_jax.planner.inputs.sites.places import Facility, SiteTable
from ihrrp_jax.planner.inputs.table import Cells
from ihrrp_jax.planner.notices import Caveat, Note, Option, listing


class SiteColumns:
    """A table's loads, skills and crews. Its `reading` is told whether each column is used."""

    def __init__(self, table: SiteTable) -> None:
        self.table, self.sites, self.note = table, table.sites, table.reading.note
        self.preferring: set[int] = set()  # The lines of sites whose crew is only preferred.
        self._faults: dict[int, list[str]] = {}
        for cells in table.fleet_columns:
            table.reading.used.pop(cells.column.role, None)

    def of(self, *roles: str) -> list[Cells]:
        """The columns for some roles, each role's best first. They have a cell for each site."""
        return [cells for cells in self.table.fleet_columns if cells.column.role in roles]

    def use(self, cells: Cells, note: str = "") -> None:
        """Record that a column is in use, so that its faults now count."""
        used, role = self.table.reading.used, cells.column.role
        source = f"{cells.column} ({note})" if note else str(cells.column)
        used[role] = f"{used[role]}, {source}" if role in used else source
        for i in cells.cures:
            self.refuse(cells, i)

    def ignore(self, cells: Cells, why: str, caveat: Caveat | None = None, **facts: Any) -> None:
        """Record why a column is not in use, and what rule the plan then does not keep."""
        self.table.reading.ignored.append(f"{cells.column} ({why})")
        if caveat:
            self.note(caveat, cells.column, **facts)

    def refuse(self, cells: Cells, i: int, cure: str | None = None) -> None:
        """Record what is wrong with a site's cell."""
        self._faults.setdefault(cells.lines[i], []).append(cells.fault(i, cure))

    def assign(self, own: dict[int, str], cells: Cells, names: dict[str, str]) -> None:
        """Give each site that has no crew yet the one that its cell names."""
        for line, text in zip(cells.lines, cells.texts, strict=True):
            if text in names and line not in own:
                own[line] = names[text]
                if cells.column.role == "preferred crew":
                    self.preferring.add(line)

    def without_faults(self) -> SiteTable:
        """The table without the sites that have a fault, if it allows that. Else an error."""
        table, names = self.table, {site.line: site.name for site in self.sites}
        good = tuple(site for site in self.sites if site.line not in self._faults)
        with located(f"{table.reading.path}: "):
            table.reading.report_faults(self._faults, names, table.skips_bad_rows if good else None)
        return replace(table, sites=good)


def crew_skill(name: str) -> str:
    """The skill that only this crew has, and that its own sites need."""
    return f"crew: {name}"


def skills_needed(columns: SiteColumns, crews: Sequence[CrewRow]) -> dict[int, tuple[str, ...]]:
    """By its line, the skills that a site needs, spelt as the first crew with each spells it."""
    known, needs = spellings(crews), {}
    for cells in columns.of("needs"):
        if not known:
            columns.ignore(cells, "no crew has skills", Caveat.NO_SKILLS)
            continue
        columns.use(cells)
        for line, words in zip(cells.lines, cells.values, strict=True):
            needs[line] = tuple(known.get(tidy(word), word) for word in words or ())
        unknown = {word: None for own in needs.values() for word in own if tidy(word) not in known}
        for word in list(unknown)[:8]:
            hint = did_you_mean(word, known.values())
            columns.note(Note.UNKNOWN_SKILL, cells.column, skill=word, hint=hint)
    return needs


def spellings(crews: Sequence[CrewRow]) -> dict[str, str]:
    """One spelling for each of the crews' skills, whatever its case."""
    return {tidy(skill): skill for crew in reversed(crews) for skill in crew.skills or ()}


def own_crews(columns: SiteColumns, crews: Sequence[CrewRow]) -> dict[int, str]:
    """By its line, the name of a site's own crew in a crew table."""
    names, own = [crew.name for crew in crews], dict[int, str]()
    for cells in columns.of("crew", "preferred crew"):
        rows = {text: row_named(names, text) for text in set(cells.texts) - {""}}
        is_meant = cells.column.is_forced or key_of(cells.column.header) == "crew"
        if not is_meant and not any(did_you_mean(text, names) for text in rows):
            columns.ignore(cells, "it names none of the crews", Caveat.UNKNOWN_CREWS)
            continue
        columns.use(cells)
        known = {text: names[row] for text, row in rows.items() if row is not None}
        columns.assign(own, cells, known)
        cures = {
            i: "No crew has that name."
            + (did_you_mean(text, names) or f" The crews are {listing(names, 10)}.")
            for i, text in enumerate(cells.texts)
            if text and text not in known
        }
        if cells.column.role == "crew":
            for i, cure in cures.items():
                columns.refuse(cells, i, cure)
        elif cures:  # A wish for someone who has left stops nothing.
            i, unmet = min(cures), [columns.sites[i].name for i in cures]
            example = cells.fault(i, cures[i])
            columns.note(
                Caveat.UNREAD_CELLS, cells.column, cells.lines[i], names=unmet, example=example
            )
    return own


def alike_crews(columns: SiteColumns, count: int) -> tuple[list[CrewRow], dict[int, str]]:
    """`count` crews at each depot, and by its line a site's own, if a column gives them names."""
    depots = columns.table.depots
    homes = [depot for depot in depots for _ in range(count)]
    names = [f"Crew {c + 1}" for c in range(len(homes))]
    own: dict[int, str] = {}
    texts: list[str] = []
    for cells in columns.of("crew", "preferred crew"):
        # A crew that is preferred only where another is required needs no name.
        fresh = [
            text for line, text in zip(cells.lines, cells.texts, strict=True) if line not in own
        ]
        by_key = {tidy(text): text for text in reversed(texts + fresh) if text}
        given = sorted(by_key.values(), key=lambda text: (len(text) * text.isdecimal(), text))
        if len(given) > len(homes):
            why = f"it names more than {counted(len(homes), 'crew')}"
            enough = -(-len(given) // len(depots))
            facts = {"named": len(given), "count": len(homes), "option": Option("crews", enough)}
            columns.ignore(cells, why, Caveat.TOO_FEW_CREWS, **facts)
            continue
        is_same_for_all = all(cells.texts) and not cells.column.is_forced
        if len(given) <= 1 and (len(homes) == 1 or is_same_for_all):
            columns.ignore(cells, "it names only one crew")
            continue
        columns.use(cells, "the crews take these names")
        label = {tidy(text): f"Crew {text}" if text.isdecimal() else text for text in given}
        texts += fresh
        columns.assign(own, cells, {text: label[tidy(text)] for text in fresh if text})
        spare = (
            f"Crew {c + 1}" for c in range(len(homes)) if f"Crew {c + 1}" not in label.values()
        )
        placed = _nearest_homes(columns, homes, label.values(), own)
        names = [placed.get(c) or next(spare) for c in range(len(homes))]
    pairs = zip(names, homes, strict=True)
    return [CrewRow(name=name, start=home.name, end=home.name) for name, home in pairs], own


def _nearest_homes(
    columns: SiteColumns, homes: Sequence[Facility], names: Iterable[str], own: dict[int, str]
) -> dict[int, str]:
    """By their homes' numbers the named crews. Each takes the free one nearest to its sites."""
    bases, placed = np.array([home.position for home in homes]), dict[int, str]()
    for name in names:
        sites = np.array([site.position for site in columns.sites if own.get(site.line) == name])
        km = distances_km(bases, sites, is_planar=columns.table.is_planar).mean(axis=1)
        km[list(placed)] = np.inf
        placed[int(km.argmin())] = name
    return placed
