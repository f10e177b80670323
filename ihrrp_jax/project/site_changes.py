"""Who is new, gone or changed between two tables."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.formulation.contracts import contract_text
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.inputs.sites.synonyms import SITE_WORDS
from ihrrp_jax.project.editing import OF_POSITIONS, role_of, stored_table
from ihrrp_jax.project.planning import Planner
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.tables import ADDED, CREWS, SITES, cells_of, rows_in


class SiteChange(NamedTuple):
    """A site that is "new", "gone" or "changed", and how."""

    site: str
    id: str | None
    kind: str
    detail: str


def site_changes(planner: Planner, old: Posed, new: Posed) -> Iterator[SiteChange]:
    """Who is new, gone or changed. Only the columns that a plan reads are compared."""
    is_read = all("address" in posed.bare.roster.table.reading.used for posed in (old, new))
    skipped = (*OF_POSITIONS, "depot", "active", "kind", *["address"] * (not is_read))
    before, after = (_used_cells(planner, posed, skipped) for posed in (old, new))
    for number, cells in after.items():
        place = new.state.places[number]
        row = new.bare.roster.table.sites[new.nodes[number] - 1]
        if number not in before:
            yield SiteChange(place.name, place.id, "new", contract_text(row, new.bare.settings))
        elif changed := [
            f"{role}: {quote(was)} to {quote(now)}"
            for role in dict.fromkeys([*before[number], *cells])
            if (was := before[number].get(role, "")) != (now := cells.get(role, ""))
        ]:
            yield SiteChange(place.name, place.id, "changed", "; ".join(changed))
    for place in (old.state.places[number] for number in before if number not in after):
        yield SiteChange(place.name, place.id, "gone", "")


def only_details_differ(old: Posed, new: Posed) -> bool:
    """Whether a change bears only on what the crews are told, and so calls for no search."""

    def planned(posed: Posed) -> tuple[object, ...]:
        state, table = posed.state, posed.bare.roster.table
        settings = {k: v for k, v in state.facts.settings.items() if k not in ("show", "columns")}
        return (
            replace(state, table_rows={}, facts=state.facts._replace(grids={}, settings=settings)),
            [replace(place, details=Details()) for place in table.places],
            [(own.column.role, own.column.unit, own.texts) for own in table.fleet_columns],
            rows_in(state, CREWS),
        )

    before, after = ([own.details for own in p.bare.roster.table.places] for p in (old, new))
    return before != after and planned(old) == planned(new)


def _used_cells(
    planner: Planner, posed: Posed, skipped: Collection[str]
) -> dict[int, dict[str, str]]:
    """By site and role, so that a header may change. Positions are compared as they were read."""
    state, sites = posed.state, posed.bare.roster.table
    table = stored_table(planner, state, SITES)
    columns = [table.column(i) for i, header in enumerate(table.header.cells) if header]
    used = {
        role: [
            column.number
            for column in columns
            if source.startswith(str(column)) or f" {column}" in source.partition("(")[0]
        ]
        for role, source in sites.reading.used.items()
        if role not in skipped
    }
    rows, found = {row.line: row for row in table.rows}, {}
    for site, place in zip(sites.sites, posed.listed[1:], strict=False):
        if place.is_added:
            own = cells_of(state.table_rows[ADDED, place.number]).items()
            cells = {
                role: text
                for h, text in own
                if (role := role_of(SITE_WORDS, h) or h) not in OF_POSITIONS
            }
        else:
            cells = {
                role: ", ".join(filter(None, map(rows[site.line].cell, own)))
                for role, own in used.items()
            }
        found[place.number] = cells | {"position": "{:.6f}, {:.6f}".format(*place.position)}
    return found
