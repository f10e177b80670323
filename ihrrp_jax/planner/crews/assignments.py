"""Who may visit which site: by the skills that it needs, or by the crew that it names."""

from collections.abc import Sequence

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import did_you_mean, quote
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.crews.bases import depots_of
from ihrrp_jax.planner.crews.site_columns import SiteColumns
from ihrrp_jax.planner.crews.table import CrewRow
from ihrrp_jax.planner.sites.naming import row_named
from ihrrp_jax.planner.sites.quantities import tidy
from ihrrp_jax.planner.sites.table import FleetColumn, distances_km
from ihrrp_jax.planner.sites.vocabulary import key_of


def crew_skill(name: str) -> str:
    """The skill that only this crew has, and that its own sites need."""
    return f"crew: {name}"


def skills_needed(columns: SiteColumns, crews: Sequence[CrewRow]) -> dict[int, tuple[str, ...]]:
    """By its line, the skills that a site needs, spelt as the first crew with each spells it."""
    known = spellings(crews)
    for column in columns.of("needs"):
        if not known:
            columns.ignore(column, "no crew has skills")
            columns.warn(
                f"{column.header} is not used, so any crew may visit any site. Give "
                f"{argument('fleet', ...)} a crew table with a column 'skills'."
            )
            continue
        columns.use(column)
        needs = {
            site.line: tuple(known.get(tidy(word), word) for word in column.values[site.line] or ())
            for site in columns.sites
        }
        unknown = {word: None for own in needs.values() for word in own if tidy(word) not in known}
        columns.notices.extend(
            f"No crew has the skill {quote(word)}.{did_you_mean(word, known.values())}"
            for word in list(unknown)[:8]
        )
        return needs
    return {}


def spellings(crews: Sequence[CrewRow]) -> dict[str, str]:
    """One spelling for each of the crews' skills, whatever its case."""
    return {tidy(skill): skill for crew in reversed(crews) for skill in crew.skills or ()}


def own_crews(columns: SiteColumns, crews: Sequence[CrewRow]) -> dict[int, str]:
    """By its line, the name of a site's own crew in a crew table."""
    names = [crew.name for crew in crews]
    for column in columns.of("crew"):
        rows = {text: row_named(names, text) for text in _named_in(column, columns)}
        is_meant = column.is_certain or key_of(column.header) == "crew"
        if not is_meant and not any(did_you_mean(text, names) for text in rows):
            columns.ignore(column, "it names none of the crews")
            columns.warn(
                f"{column.header} names none of the crews, so any crew may visit any site."
            )
            continue
        columns.use(column)
        own = {}
        for site in columns.sites:
            if not (text := column.texts[site.line]):
                continue
            if (row := rows[text]) is None:
                listed = ", ".join(map(quote, names[:10])) + ", …" * (len(names) > 10)
                cure = did_you_mean(text, names) or f" The crews are {listed}."
                columns.refuse(site, column, f"No crew has that name.{cure}")
            else:
                own[site.line] = names[row]
        return own
    return {}


def alike_crews(columns: SiteColumns, count: int) -> tuple[list[CrewRow], dict[int, str]]:
    """`count` crews at each depot, and by its line a site's own, if a column gives them names."""
    depots = depots_of(columns.table)
    homes = [depot for depot in depots for _ in range(count)]
    names = [f"Crew {c + 1}" for c in range(len(homes))]
    own: dict[int, str] = {}
    for column in columns.of("crew"):
        by_key = {tidy(text): text for text in reversed(_named_in(column, columns))}
        given = sorted(by_key.values(), key=lambda text: (len(text) * text.isdecimal(), text))
        if why := _why_no_crews(column, columns, len(given), len(homes), len(depots)):
            columns.ignore(column, why)
            continue
        columns.use(column, "the crews take these names")
        label = {tidy(text): f"Crew {text}" if text.isdecimal() else text for text in given}
        own = {s.line: label[tidy(t)] for s in columns.sites if (t := column.texts[s.line])}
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


def _named_in(column: FleetColumn, columns: SiteColumns) -> list[str]:
    return list(dict.fromkeys(filter(None, (column.texts[site.line] for site in columns.sites))))


def _why_no_crews(
    column: FleetColumn, columns: SiteColumns, num_names: int, num_crews: int, num_depots: int
) -> str | None:
    """Why a column cannot give alike crews their names, if it cannot."""
    if num_names > num_crews:
        enough = argument("crews", -(-num_names // num_depots))
        columns.warn(
            f"{column.header} names {num_names:,} crews and the plan has {num_crews:,}, so it is "
            f"not used. To keep each site with its own, give {enough}."
        )
        return f"it names more than {counted(num_crews, 'crew')}"
    is_everywhere = all(column.texts[site.line] for site in columns.sites)
    if num_names <= 1 and (num_crews == 1 or (is_everywhere and not column.is_certain)):
        return "it names only one crew"
    return None
