"""Finds the crew table: in a source of its own, or on a sheet beside the sites."""

from collections.abc import Sequence
from pathlib import Path

from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.cells.text import key_of
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.formats.opening import Source, is_path, open_source
from ihrrp_jax.planner.inputs.crews.synonyms import CREW_TABLE_WORDS
from ihrrp_jax.planner.inputs.finding import WIDEST_HEADER, Header, Schema, find_headers, find_table
from ihrrp_jax.planner.inputs.sites.synonyms import CREW_SHEETS, SITE_WORDS
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.settings import Settings

NO_FLEET = "none"


def _roles(row: Row) -> set[str]:
    meanings = (m for cell in row.cells[:WIDEST_HEADER] for m in CREW_TABLE_WORDS.meanings_of(cell))
    return {meaning.role for meaning in meanings if meaning.match != Match.LOOSE}


def _has_crew_name(grid: Grid) -> bool:
    return key_of(grid.sheet or "") in CREW_SHEETS


def _score(grid: Grid, rows: Sequence[Row], i: int) -> int:
    """How many roles a row names. It is none if it, or a row above, is the header of sites."""
    count = len(_roles(rows[i]))
    for row in rows[: i + 1] if count else ():
        roles = set().union(
            *(SITE_WORDS.roles_of(c, Match.USUAL) for c in row.cells[:WIDEST_HEADER])
        )
        has_positions = roles & {"lat", "x", "position"} and len(_roles(row)) <= 4
        is_other_sheet = grid.sheet is not None and not _has_crew_name(grid)
        if len(row.cells) > 1 and ("every" in roles or (is_other_sheet and has_positions)):
            return 0
    return count


_CREWS = Schema(
    "crews",
    CREW_TABLE_WORDS,
    _score,
    "holds no table of crews. Give one with a row for each crew, under a header such as name, "
    "days, from, to, capacity.",
    lambda header: (_has_crew_name(header.grid), header.score, len(header.row.cells)),
)


def find_crews(settings: Settings, sites: Source) -> Table | None:
    """The table that `fleet` gives. Without it, a sheet beside the sites that is plainly one."""
    fleet, sheets = settings.fleet, [g for g in sites.grids if g.sheet and not g.is_layer]
    if fleet is None:
        with located(f"{sites.name}: "):
            headers = find_headers(sites._replace(grids=sheets * (len(sheets) > 1)), _CREWS)
        source = sites._replace(grids=[header.grid for header in headers if _is_plain(header)][:1])
    elif is_path(fleet) and not Path(fleet).is_file() and str(fleet).casefold() in ("", NO_FLEET):
        return None
    elif is_path(fleet) and not Path(fleet).exists() and _names_a_sheet(str(fleet), sheets):
        with located(f"{fleet}: there is no such file, and "):
            source = sites.sheet(str(fleet))
    else:
        source = open_source(fleet, "crews", settings.encoding)
    with located(f"{source.name}: "):
        return find_table(source, _CREWS) if source.grids else None


def _names_a_sheet(name: str, sheets: Sequence[Grid]) -> bool:
    is_known = any(name.casefold() == str(grid.sheet).casefold() for grid in sheets)
    return is_known or bool(sheets and not Path(name).suffix)


def _is_plain(header: Header) -> bool:
    """Whether it is a crew table beyond doubt, and not just a list of staff or vans."""
    _, grid, row = header
    if "name" not in (roles := _roles(row)) or all(r.line <= row.line for r in grid.rows()):
        return False
    others = len(roles - {"name", "away"})
    if key_of(grid.sheet or "") in ("crews", "crew", "fleet"):
        return others >= 1
    return (_has_crew_name(grid) or key_of(row.cell(0)) in CREW_SHEETS) and others >= 2
