"""Addresses are looked up once, as they enter a project, and their positions are stored."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.addresses.lookup import look_up, sources_of
from ihrrp_jax.planner.addresses.spellings import WORD, folded
from ihrrp_jax.planner.cells.text import Unreadable, tidy
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.inputs.sites.address_columns import address_among, addresses_in
from ihrrp_jax.planner.inputs.sites.addresses import (
    crs_in,
    lacking,
    own_positions,
    unread,
    with_positions,
)
from ihrrp_jax.planner.inputs.sites.locating import locate, summary_of
from ihrrp_jax.planner.inputs.sites.reader import table_in
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Caveat, Note, Notice
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project.planning import Planner
from ihrrp_jax.project.records import State
from ihrrp_jax.project.tables import ADDED, SITES, cells_of, rows_in, source_of, with_table


class _Site(NamedTuple):
    """A row's address, and its name and its id as far as it has them."""

    address: tuple[str, ...]
    marks: set[tuple[str, str]]

    def may_be(self, other: "_Site") -> bool:
        """Another customer's pin says nothing of this one, if the address is a vague "Main St"."""
        if len({text for role, text in self.marks | other.marks if role == "id"}) > 1:
            return False
        return bool(self.marks & other.marks or (self.address and not (self.marks and other.marks)))


def _report_of(planner: Planner) -> Callable[[Progress], None]:
    def report(news: Progress) -> None:
        if planner.stop.is_set():
            raise InterruptedError("Stopped while addresses were looked up.")
        if planner.progress:
            planner.progress(replace(news, stage="read"))

    return report


def position_of(planner: Planner, state: State, address: str) -> tuple[float, float]:
    """Where an address is, if that is sure."""
    settings = planner.poser.settings(state, planner.today)
    [match] = look_up([address], settings, _report_of(planner))
    if not (match.is_sure and match.position):
        raise Unreadable(f"{match.fault} Correct the address, or give the position too.")
    return match.position


def _stored(state: State, settings: Settings) -> Table:
    source = source_of(state.facts.grids[SITES], rows_in(state, SITES))
    return table_in(source, replace(settings, sheet=None))


def _site(address: str, marks: Mapping[str, str]) -> _Site:
    own = {(role, tidy(marks[role])) for role in ("name", "id") if marks.get(role)}
    return _Site(tuple(WORD.findall(folded(address))), own)


def _sites_in(table: Table) -> list[_Site]:
    addresses = addresses_in(table)
    marks = {
        role: column.number
        for role in ("name", "id")
        for column in table.candidates(role)[:1]
        if column.match <= Match.LOOSE
    }
    return [
        _site(addresses.of(row), {role: row.cell(number) for role, number in marks.items()})
        for row in table.rows
    ]


def _placed_sites(planner: Planner, state: State) -> Iterator[tuple[_Site, tuple[float, float]]]:
    settings = planner.poser.settings(state, planner.today)
    table = _stored(state, settings)
    own = own_positions(table, settings, crs_in(settings))
    for site, (first, second) in zip(_sites_in(table), own.values * own.scale, strict=True):
        if not np.isnan(first + second) and (first or second):
            yield site, (float(first), float(second))
    for row in rows_in(state, ADDED):
        cells = cells_of(row)
        first, second = state.places[row.line].position
        yield _site(address_among(cells), cells), (first, second)


def kept_positions(
    planner: Planner, state: State, table: Table, settings: Settings
) -> dict[int, tuple[float, float]]:
    """By line of a newer table, where the project has the sites whose address is unchanged."""
    table = unread(table)
    if SITES not in state.facts.grids or not addresses_in(table).columns:
        return {}
    if not (open_ones := lacking(table, own_positions(table, settings, crs_in(settings)))):
        return {}
    known: dict[tuple[str, ...], list[tuple[_Site, tuple[float, float]]]] = {}
    for old, position in _placed_sites(planner, state):
        known.setdefault(old.address, []).append((old, position))
    sites, kept = _sites_in(table), {}
    for i in open_ones:
        new = sites[i]
        same = [
            (len(old.marks & new.marks), position)
            for old, position in known.get(new.address, ())
            if new.may_be(old)
        ]
        if same:
            kept[table.rows[i].line] = max(same, key=lambda pair: pair[0])[1]
    return kept


def with_sites_placed(
    planner: Planner, old: State, state: State, table: Table | None
) -> tuple[State, list[Notice]]:
    """The state with a new table of sites, or else its own, and all positions that can be found.

    The `old` state is that before any settings changed.
    """
    settings = planner.poser.settings(state, planner.today)
    if table is None:
        table, is_new = _stored(state, settings), False
    else:
        state, is_new = with_table(state, SITES, table), True
    if not (addresses_in(table).columns or (sources_of(settings) and settings.depot is not None)):
        return state, []
    name, notices = Path(table.reading.path).name, []
    with located(f"{name}: "):
        kept = kept_positions(planner, old, table, settings) if is_new else {}
    if kept:
        grid = with_positions(table, kept, settings)
        table = table_in(Source(name, [grid]), replace(settings, sheet=None))
    with located(f"{name}: "):
        found = locate(read := unread(table), settings, crs_in(settings), _report_of(planner))
    if read.matches:
        sure = {line: m.position for line, m in read.matches.items() if m.is_sure and m.position}
        faults = {line: found.why_none[line] for line in read.matches if line not in sure}
        grid = replace(with_positions(table, sure, settings), address_faults=faults)
        table = replace(table, grid=grid)
        if sure:  # The others are listed as left out.
            notices.append(Note.ADDRESSES_FOUND(summary=summary_of(read, settings)))
        # Once the positions are stored, no reading says this again.
        notices += [own for own in read.reading.findings if own.code is Caveat.NO_TOWN]
    typed = dict(state.facts.settings)
    if isinstance(settings.depot, str):
        typed["depot"] = found.depot
    state = replace(state, facts=state.facts._replace(settings=typed))
    return (with_table(state, SITES, table) if kept or read.matches else state), notices


def with_row_placed(
    planner: Planner, state: State, line: int, position: tuple[float, float]
) -> State:
    """The state with a position in a row of its table of sites, whatever columns that has."""
    settings = planner.poser.settings(state, planner.today)
    table = _stored(state, settings)
    grid = with_positions(table, {line: position}, settings)
    return with_table(state, SITES, replace(table, grid=grid))


def stored_address(planner: Planner, state: State, line: int) -> str:
    """That of a row of the table of sites."""
    table = _stored(state, planner.poser.settings(state, planner.today))
    return addresses_in(table).of(next(row for row in table.rows if row.line == line))
