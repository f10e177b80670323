"""One version of a project on one day, with what several screens need of it."""

from datetime import date
from functools import cached_property

from ihrrp_jax.planner.dating.almanac import Almanac
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.project.basis import Basis
from ihrrp_jax.project.editing import stored_table
from ihrrp_jax.project.records import DayRoute, Fault, Outcome, Place
from ihrrp_jax.project.tables import ADDED, SITES, cells_of


class Outlook:
    """Each part is worked out when it is first needed."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.state, self.start, self.posed = (
            basis,
            basis.state,
            basis.start,
            basis.posed,
        )
        self.roster = self.posed.bare.roster

    @cached_property
    def almanac(self) -> Almanac:
        """Who works when."""
        last = self.posed.day(self.state.facts.until)
        return Almanac(self.posed.with_days_off, last + 1)

    @cached_property
    def routes(self) -> dict[date, list[DayRoute]]:
        """By date."""
        found: dict[date, list[DayRoute]] = {}
        for route in self.state.routes.values():
            found.setdefault(route.date, []).append(route)
        return found

    @cached_property
    def table(self) -> Table:
        """The sites' rows."""
        return stored_table(self.basis.planner, self.state, SITES)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """By its name, the number of each place that is listed."""
        return {place.name: place.number for place in self.posed.listed}

    @cached_property
    def missed(self) -> dict[tuple[date, str], list[int]]:
        """By date and crew, the sites that the log has as not done."""
        found: dict[tuple[date, str], list[int]] = {}
        for visit in (v for v in self.state.visits.values() if v.outcome == Outcome.MISSED):
            found.setdefault((visit.date, visit.crew), []).append(visit.site)
        return found

    def faults(self, route: DayRoute) -> list[str]:
        """The rules that a route breaks. A crew that fell ill on its way has broken none."""
        if not route.faults or all(self.state.is_done(site, route.date) for site in route.stops):
            return []
        return [Fault(*fault).text for fault in route.faults]

    def cells(self, place: Place) -> dict[str, str]:
        """A place's row, by its headers. Of two columns with one header, the first counts."""
        if row := self.state.table_rows.get((ADDED, place.number)):
            return cells_of(row)
        v = self.posed.nodes.get(place.number)
        if v is None or not (row := self.state.table_rows.get((SITES, self._lines[v]))):
            return {}
        texts = [*row.cells, *[""] * len(self.table.header.cells)]
        return {header: texts[column] for header, column in self._columns.items()}

    @cached_property
    def _lines(self) -> list[int]:
        return [place.line for place in self.roster.table.places]

    @cached_property
    def _columns(self) -> dict[str, int]:
        headers = self.table.header.cells
        return {header: headers.index(header) for header in headers if header}
