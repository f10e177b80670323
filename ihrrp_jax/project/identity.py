"""Which of the places that a project knows each row of its tables is."""

from collections.abc import Callable, Hashable, Mapping, Sequence

from ihrrp_jax.planner.cells.text import tidy
from ihrrp_jax.planner.inputs.sites.ids import are_renumbered, as_typed
from ihrrp_jax.planner.inputs.sites.places import SiteRow, SiteTable
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.project.records import Place, keyed


def identified(
    known: Mapping[int, Place], table: SiteTable, added: Mapping[int, int]
) -> tuple[list[Place], dict[int, Place], list[Notice]]:
    """The record of each of a table's places, and all records. `added` has numbers by line."""
    tips = {tip.name for tip in table.tips}
    rows = [
        Place(
            added.get(place.line, 0),
            place.name,
            place.id if isinstance(place, SiteRow) else None,
            tuple(map(float, place.position)),
            "site" if isinstance(place, SiteRow) else "tip" if place.name in tips else "base",
            is_added=place.line in added,
        )
        for place in table.places
    ]
    # Of two that match, the last wins: one that is listed, and else the newest.
    earlier = sorted((p for p in known.values() if not p.is_added), key=lambda p: (p.is_listed, p))
    has_lost_ids = _has_lost_ids(earlier, rows)
    ways: list[Callable[[Place], Hashable]] = [
        lambda place: not has_lost_ids and place.id and tidy(place.id),
        lambda place: (as_typed(place.name), place.position),  # Namesakes may have changed rows.
        lambda place: place.name,
        lambda place: tidy(place.name),
    ]
    for way in ways:
        taken = {row.number for row in rows}
        spare = {(p.kind == "site", way(p)): p for p in earlier if p.number not in taken}
        for i, row in enumerate(rows):
            key = row.kind == "site", way(row)
            if row.number or not key[1] or (old := spare.get(key)) is None:
                continue
            if has_lost_ids or not (old.id and row.id) or tidy(old.id) == tidy(row.id):
                rows[i] = row._replace(number=spare.pop(key).number)
    numbers = iter(range(max([0, *known, *added.values()]) + 1, 2**62))
    rows = [row if row.number else row._replace(number=next(numbers)) for row in rows]
    listed = keyed(rows)
    gone = {n: p._replace(is_listed=False) for n, p in known.items() if n not in listed}
    return rows, listed | gone, [Note.RENUMBERED()] * has_lost_ids


def _has_lost_ids(earlier: Sequence[Place], rows: Sequence[Place]) -> bool:
    old = {place.id: place.name for place in earlier if place.id and place.is_listed}
    new = {row.id: row.name for row in rows if row.id and not row.is_added}
    return bool(old and new) and are_renumbered(old, new)
