"""Which rows are no sites: depots, crews' bases, places to unload, and customers who are gone."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import compress

from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.text import Unreadable, key_of, keys_of, read_yes_or_no, tidy, words_in
from ihrrp_jax.planner.inputs.names import row_named
from ihrrp_jax.planner.inputs.sites.depots import DEPOT, depot_row
from ihrrp_jax.planner.inputs.sites.places import Kind
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Note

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
_ACTIVE = keys_of(
    """active, live, current, ongoing, open, ok, enabled, running, in service, operational, new,
    aktiv, actif, en service, activo, activa, attivo, ativo, actief"""
)
_INACTIVE = keys_of(
    """inactive, not active, stopped, paused, on hold, hold, suspended, cancelled, canceled, ended,
    terminated, expired, deceased, closed, former, lost, archived, deleted, removed, disabled,
    discontinued, out of service, inaktiv, pausiert, gekündigt, beendet, verstorben, ruhend,
    inactif, suspendu, résilié, arrêté, décédé, fermé, hors service, inactivo, inactiva, baja,
    suspendido, pausado, cancelado, inattivo, sospeso, cessato, inativo, inactief, gestopt"""
)


def find_facilities(
    table: Table,
    names: Sequence[str],
    depot: str | None,
    bases: Collection[str],
    *,
    has_every: bool,
) -> tuple[dict[int, Kind], int | None]:
    """What each such row is, by its number, and which is the depot of crews that have none."""
    has_period = _has_own_period(table)
    kinds = _from_column(table, names, has_period)
    first = depot_row(names, depot)
    if depot is None:
        for i, name in enumerate(names):
            words = words_in(name)
            is_repeat = len(words) == 2 and words[0] == DEPOT and words[1].isdecimal()
            # "Depot Road" may be a site, so it must lack the period that it would then need.
            is_named = is_repeat or (words[:1] == [DEPOT] and not has_every)
            if i == first or (is_named and not has_period[i]):
                kinds[i] = kinds.get(i, Kind.NONE) | Kind.DEPOT
        if first is None:
            first = min((i for i, kind in kinds.items() if Kind.DEPOT in kind), default=None)
    else:  # The depot that is asked for is the only one.
        kinds = {i: kind & ~Kind.DEPOT for i, kind in kinds.items()}
        if first is not None:
            kinds[first] = kinds.get(first, Kind.NONE) | Kind.DEPOT
    for base in bases:
        if (row := row_named(names, base)) is not None and row not in kinds:
            kinds[row] = Kind.NONE
            if has_period[row]:
                table.reading.note(
                    Note.BASE_NOT_VISITED, line=table.rows[row].line, name=names[row]
                )
    return dict(sorted(kinds.items())), first


def _has_own_period(table: Table) -> list[bool]:
    columns = [column for role in ("every", "pattern") for column in table.candidates(role)[:1]]
    texts = [table.texts(column, ("0", "none", "never")) for column in columns]
    return [any(cells[i] for cells in texts) for i in range(len(table.rows))]


def _kind_in(text: str) -> Kind:
    if (key := key_of(text)) in _KINDS:
        return _KINDS[key]
    kinds = {_KINDS.get(word) for word in words_in(text) if word != "and"}
    return Kind.DEPOT | Kind.UNLOAD if kinds == {Kind.DEPOT, Kind.UNLOAD} else Kind.NONE


def _from_column(table: Table, names: Sequence[str], has_period: list[bool]) -> dict[int, Kind]:
    for column in table.candidates("kind"):
        texts = table.texts(column)
        marked = {i: kind for i, text in enumerate(texts) if (kind := _kind_in(text))}
        others = {key_of(text) for i, text in enumerate(texts) if text and i not in marked}
        # Among shops and schools, a depot with a period is one more kind of customer.
        if not (column.is_forced or (column.match == Match.OWN_NAME and others <= _SITE_WORDS)):
            if visited := [i for i in marked if has_period[i] and key_of(names[i]) != DEPOT]:
                facts = {"name": names[visited[0]], "text": texts[visited[0]]}
                table.reading.note(Note.DEPOT_VISITED, column, table.rows[visited[0]].line, **facts)
            marked = {i: kind for i, kind in marked.items() if i not in visited}
        if marked:
            counts = {
                noun: sum(kind in each for each in marked.values())
                for kind, noun in ((Kind.DEPOT, "depot"), (Kind.UNLOAD, "unloading place"))
            }
            found = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
            table.use("kind", f"{column} ({found})", column)
            return marked
        if column.match == Match.OWN_NAME and any(texts):
            table.why_unused[column.number] = "it marks no row as depot or unload"
    return {}


def inactive_lines(table: Table) -> set[int]:
    """The lines of the sites that get no visits now, by a column such as `status`."""
    for column in table.candidates("active"):
        texts = table.texts(column)
        cells = table.read(column, _is_active, texts)
        if len(cells.cures) < sum(map(bool, texts)):
            table.use("active", column, column)
            table.warn_of_unread(cells)
            lines = list(compress(cells.lines, (value is False for value in cells.values)))
            table.reading.note(Note.INACTIVE, column, names=list(map(table.name_of, lines)))
            return set(lines)
    return set()


def _is_active(text: str) -> bool:
    if (key := key_of(text)) in _ACTIVE or key in _INACTIVE:
        return key in _ACTIVE
    with suppress(Unreadable):
        if len(text) > 1 or tidy(text) not in "sojx":  # As a status, these may stand for anything.
            return read_yes_or_no(text)
    raise Unreadable("It is visited. Write active or inactive.")
