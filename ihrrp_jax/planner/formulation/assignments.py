"""Who may visit which site: by the skills that it needs, or by the crew that it names."""

from collections.abc import Sequence

import numpy as np

from ihrrp_jax.model.errors import did_you_mean
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.text import key_of, tidy
from ihrrp_jax.planner.distances import distances_km
from ihrrp_jax.planner.formulation.site_columns import SiteColumns
from ihrrp_jax.planner.inputs.crews.reader import CrewRow
from ihrrp_jax.planner.inputs.rows import row_named
from ihrrp_jax.planner.notices import Caveat, Note, Option, listing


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
    names, own = [crew.name for crew in crews], {}
    for cells in columns.of("crew"):
        rows = {text: row_named(names, text) for text in set(cells.texts) - {""}}
        is_meant = cells.column.is_forced or key_of(cells.column.header) == "crew"
        if not is_meant and not any(did_you_mean(text, names) for text in rows):
            columns.ignore(cells, "it names none of the crews", Caveat.UNKNOWN_CREWS)
            continue
        columns.use(cells)
        for i, text in enumerate(cells.texts):
            if (row := rows.get(text)) is not None:
                own[cells.lines[i]] = names[row]
            elif text:
                cure = did_you_mean(text, names) or f" The crews are {listing(names, 10)}."
                columns.refuse(cells, i, f"No crew has that name.{cure}")
    return own


def alike_crews(columns: SiteColumns, count: int) -> tuple[list[CrewRow], dict[int, str]]:
    """`count` crews at each depot, and by its line a site's own, if a column gives them names."""
    depots = columns.table.depots
    homes = [depot for depot in depots for _ in range(count)]
    names = [f"Crew {c + 1}" for c in range(len(homes))]
    own: dict[int, str] = {}
    for cells in columns.of("crew"):
        by_key = {tidy(text): text for text in reversed(cells.texts) if text}
        given = sorted(by_key.values(), key=lambda text: (len(text) * text.isdecimal(), text))
        if len(given) > len(homes):
            why, enough = (
                f"it names more than {counted(len(homes), 'crew')}",
                -(-len(given) // len(depots)),
            )
            facts = {"named": len(given), "count": len(homes), "option": Option("crews", enough)}
            columns.ignore(cells, why, Caveat.TOO_FEW_CREWS, **facts)
            continue
        if len(given) <= 1 and (
            len(homes) == 1 or (all(cells.texts) and not cells.column.is_forced)
        ):
            columns.ignore(cells, "it names only one crew")
            continue
        columns.use(cells, "the crews take these names")
        label = {tidy(text): f"Crew {text}" if text.isdecimal() else text for text in given}
        own = {line: label[tidy(t)] for line, t in zip(cells.lines, cells.texts, strict=True) if t}
        spare = iter(name for name in names if name not in label.values())
        names = [""] * len(homes)
        for name in label.values():  # Each takes the free depot that is nearest to its sites.
            sites = np.array(
                [site.position for site in columns.sites if own.get(site.line) == name]
            )
            bases = np.array([home.position for home in homes])
            km = distances_km(bases, sites, is_planar=columns.table.is_planar).mean(axis=1)
            names[int(np.where([bool(taken) for taken in names], np.inf, km).argmin())] = name
        names = [name or next(spare) for name in names]
    pairs = zip(names, homes, strict=True)
    return [CrewRow(name=name, start=home.name, end=home.name) for name, home in pairs], own
