"""Which rows are no sites: depots, the bases of crews, and places to unload."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.sites import naming
from ihrrp_jax.planner.sites.cells import texts_of
from ihrrp_jax.planner.sites.header import Sheet
from ihrrp_jax.planner.sites.table import Kind
from ihrrp_jax.planner.sites.vocabulary import Match, key_of, keys_of, words_in

# Not "store" or "warehouse": those are as often a kind of customer.
_KINDS = {
    **dict.fromkeys(keys_of("depot, base, yard, betriebshof, depósito"), Kind.DEPOT),
    **dict.fromkeys(
        keys_of(
            """unload, unloading, reload, reloading, refill, tip, dump, landfill, disposal,
            transfer station, entladen, deponie, déchargement, descarga, vertedero"""
        ),
        Kind.UNLOAD,
    ),
}
_SITE_WORDS = keys_of("site, stop, customer, client, visit, job, kunde, cliente")


@dataclass(frozen=True)
class Facilities:
    """The rows that are no sites, by their numbers, and which is the depot of crews without one."""

    kinds: dict[int, Kind]
    depot_row: int | None


def find_facilities(
    sheet: Sheet,
    names: Sequence[str],
    depot: str | None,
    bases: Collection[str],
    *,
    has_every: bool,
) -> Facilities:
    """Go by the column `kind`, by names, and by the `bases` that crews have."""
    has_period = _has_own_period(sheet)
    kinds = _from_column(sheet, names, has_period)
    first = naming.depot_row(names, depot)
    if depot is None:
        for i, name in enumerate(names):
            words = words_in(name)
            is_repeat = len(words) == 2 and words[0] == naming.DEPOT and words[1].isdecimal()
            # "Depot Road" may be a site, so it must lack the period that it would then need.
            is_named = is_repeat or (words[:1] == [naming.DEPOT] and not has_every)
            if i == first or (is_named and not has_period[i]):
                kinds[i] = kinds.get(i, Kind.NONE) | Kind.DEPOT
        if first is None:
            first = min((i for i, kind in kinds.items() if Kind.DEPOT in kind), default=None)
    else:  # The depot that is asked for is the only one.
        kinds = {i: kind & ~Kind.DEPOT for i, kind in kinds.items()}
        if first is not None:
            kinds[first] = kinds.get(first, Kind.NONE) | Kind.DEPOT
    for base in bases:
        if (row := naming.row_named(names, base)) is not None and row not in kinds:
            kinds[row] = Kind.NONE
            if has_period[row]:
                sheet.reading.notices.append(
                    f"{quote(names[row])} is a crew's base, so it gets no visits. To have it "
                    "visited, give it a second row under another name."
                )
    return Facilities(dict(sorted(kinds.items())), first)


def _has_own_period(sheet: Sheet) -> list[bool]:
    columns = [column for role in ("every", "pattern") for column in sheet.candidates(role)[:1]]
    texts = [texts_of(column, sheet.rows, ("0", "none", "never")) for column in columns]
    return [any(cells[i] for cells in texts) for i in range(len(sheet.rows))]


def _kind_in(text: str) -> Kind:
    if (key := key_of(text)) in _KINDS:
        return _KINDS[key]
    kinds = {_KINDS.get(word) for word in words_in(text) if word != "and"}
    return Kind.DEPOT | Kind.UNLOAD if kinds == {Kind.DEPOT, Kind.UNLOAD} else Kind.NONE


def _from_column(sheet: Sheet, names: Sequence[str], has_period: list[bool]) -> dict[int, Kind]:
    for column in sheet.candidates("kind")[:8]:
        texts = texts_of(column, sheet.rows)
        marked = {i: kind for i, text in enumerate(texts) if (kind := _kind_in(text))}
        others = {key_of(text) for i, text in enumerate(texts) if text and i not in marked}
        # Among shops and schools, a depot with a period is one more kind of customer.
        if not (column.is_forced or (column.match == Match.OWN_NAME and others <= _SITE_WORDS)):
            if visited := [i for i in marked if has_period[i] and key_of(names[i]) != naming.DEPOT]:
                sheet.reading.notices.append(
                    f"{quote(names[visited[0]])} has a period, so it is a site although {column} "
                    f"says {quote(texts[visited[0]])}. If it gets no visits, empty its period."
                )
            marked = {i: kind for i, kind in marked.items() if i not in visited}
        if marked:
            counts = {
                noun: sum(kind in each for each in marked.values())
                for kind, noun in ((Kind.DEPOT, "depot"), (Kind.UNLOAD, "unloading place"))
            }
            found = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
            sheet.use("kind", f"{column} ({found})", column)
            return marked
        if column.match == Match.OWN_NAME and any(texts):
            sheet.remarks[column.number] = "it marks no row as depot or unload"
    return {}
