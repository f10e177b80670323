"""Keeps the account of a site table's loads, skills and crews, as each is used or not."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.sites.faults import report_faults
from ihrrp_jax.planner.sites.table import FleetColumn, SiteRow, SiteTable, SkippedRow, naming_some


@dataclass
class SiteColumns:
    """A table's fleet columns. It writes into the table's `reading`."""

    table: SiteTable
    faults: dict[int, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for column in self.table.fleet_columns:
            self.table.reading.used.pop(column.role, None)

    @property
    def sites(self) -> Sequence[SiteRow]:
        """The table's sites."""
        return self.table.sites

    @property
    def notices(self) -> list[str]:
        """The notices of its reading."""
        return self.table.reading.notices

    def of(self, *roles: str) -> list[FleetColumn]:
        """The columns for some roles, each role's best first."""
        return [column for column in self.table.fleet_columns if column.role in roles]

    def use(self, column: FleetColumn, note: str = "") -> None:
        """Record that a column is in use, so that its faults now count."""
        used = self.table.reading.used
        source = f"{column.header} ({note})" if note else column.header
        used[column.role] = f"{used[column.role]}, {source}" if column.role in used else source
        for line, fault in column.faults.items():
            self.faults.setdefault(line, []).append(fault)

    def ignore(self, column: FleetColumn, why: str) -> None:
        """Record why a column is not in use."""
        self.table.reading.ignored.append(f"{column.header} ({why})")

    def warn(self, text: str) -> None:
        """Record a rule of the table that the plan will not keep."""
        self.table.reading.caveats.append(text)

    def refuse(self, site: SiteRow, column: FleetColumn, cure: str) -> None:
        """Record what is wrong with a site's cell."""
        fault = f"{column.header} is {quote(column.texts[site.line])}. {cure}"
        self.faults.setdefault(site.line, []).append(fault)

    def notice(self, text: str, names: Sequence[str]) -> None:
        """Add a sentence that ends in some names, if there are any."""
        if names:
            self.notices.append(f"{text} {naming_some(names)}.")

    def without_faults(self) -> SiteTable:
        """The table without the sites that have a fault, if it allows that. Else an error."""
        reading = self.table.reading
        bad = [
            SkippedRow(site.name, reading.place(site.line), " ".join(self.faults[site.line]))
            for site in self.sites
            if site.line in self.faults
        ]
        with located(f"{reading.path}: "):
            can_skip = len(bad) < len(self.sites)
            report_faults(bad, reading, can_skip=can_skip, skips=self.table.skips_bad_rows)
        return replace(self.table, sites=tuple(s for s in self.sites if s.line not in self.faults))
