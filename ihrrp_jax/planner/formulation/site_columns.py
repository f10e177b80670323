"""Keeps the account of a site table's loads, skills and crews, as each is used or not."""

from dataclasses import dataclass, field, replace
from typing import Any

from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.inputs.table import Cells
from ihrrp_jax.planner.notices import Caveat


@dataclass
class SiteColumns:
    """A table's fleet columns, each with a cell for each site. It writes into the `reading`."""

    table: SiteTable
    faults: dict[int, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.sites, self.reading, self.note = (
            self.table.sites,
            self.table.reading,
            self.table.reading.note,
        )
        for cells in self.table.fleet_columns:
            self.reading.used.pop(cells.column.role, None)

    def of(self, *roles: str) -> list[Cells]:
        """The columns for some roles, each role's best first."""
        return [cells for cells in self.table.fleet_columns if cells.column.role in roles]

    def use(self, cells: Cells, note: str = "") -> None:
        """Record that a column is in use, so that its faults now count."""
        used, role = self.reading.used, cells.column.role
        source = f"{cells.column} ({note})" if note else str(cells.column)
        used[role] = f"{used[role]}, {source}" if role in used else source
        for i in cells.cures:
            self.refuse(cells, i)

    def ignore(self, cells: Cells, why: str, caveat: Caveat | None = None, **facts: Any) -> None:
        """Record why a column is not in use, and what rule the plan then does not keep."""
        self.reading.ignored.append(f"{cells.column} ({why})")
        if caveat:
            self.note(caveat, cells.column, **facts)

    def refuse(self, cells: Cells, i: int, cure: str | None = None) -> None:
        """Record what is wrong with a site's cell."""
        self.faults.setdefault(cells.lines[i], []).append(cells.fault(i, cure))

    def without_faults(self) -> SiteTable:
        """The table without the sites that have a fault, if it allows that. Else an error."""
        good = tuple(site for site in self.sites if site.line not in self.faults)
        with located(f"{self.reading.path}: "):
            names = {site.line: site.name for site in self.sites}
            self.reading.report_faults(
                self.faults, names, self.table.skips_bad_rows if good else None
            )
        return replace(self.table, sites=good)
