"""Brings the sites' loads and the crews' capacities into the same units."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.crews.site_columns import SiteColumns
from ihrrp_jax.planner.crews.table import CrewRow
from ihrrp_jax.planner.sites.fleet_columns import LOAD_ROLES
from ihrrp_jax.planner.sites.loads import Amount, measure_of
from ihrrp_jax.planner.sites.quantities import may_be_thousands
from ihrrp_jax.planner.sites.table import FleetColumn, SiteRow

_DECIMALS = 10**6
_LONGEST_GAP = 3_660  # What fills in so many days stands for no limit.


@dataclass(frozen=True)
class Cargo:
    """Loads and capacities, each with a number for each kind.

    Attributes:
        units: The unit of each kind; "" if none is given.
        capacities: For each crew; empty for no limit.
        loads: By each site's line, those of a node's load fields that it has.
    """

    units: tuple[str, ...]
    capacities: list[tuple[float, ...]]
    loads: dict[int, dict[str, tuple[float, ...]]]


def settle_cargo(columns: SiteColumns, crews: Sequence[CrewRow]) -> Cargo | None:
    """None, with a notice, unless there are both loads and capacities."""
    held = [amount for crew in crews for amount in crew.capacity or ()]
    if not (chosen := _choose_columns(columns, held)):
        return None
    kinds = _Kinds.of(chosen, held)
    capacities = []
    for crew in crews:
        own = {kinds.number(amount): kinds.convert(amount) for amount in crew.capacity or ()}
        if own and (lacking := [unit for k, unit in enumerate(kinds.units) if k not in own]):
            raise InputError(
                f"{quote(crew.name)} has no capacity in {lacking[0]}, as other crews have. Give it "
                "one for each kind of load."
            )
        capacities.append(_floats(own[k] for k in range(len(kinds.units))) if own else ())
    if unlimited := [crew.name for crew in crews if crew.capacity is None]:
        columns.notice(
            f"With no capacity (see {argument('capacity', ...)}), any load fits", unlimited
        )
    for column in chosen:
        columns.use(column, kinds.account(column))
    loads = {site.line: _loads_of(site, chosen, kinds, columns) for site in columns.sites}
    columns.notice(
        "The load is taken as 0 for",
        [s.name for s in columns.sites if not any(column.texts[s.line] for column in chosen)],
    )
    columns.notice(
        "The fill reaches the size before the period is over, for",
        [site.name for site in columns.sites if _overflows(loads[site.line], site.every_days)],
    )
    return Cargo(kinds.units, capacities, loads)


def _amounts(column: FleetColumn) -> list[Amount]:
    return [amount for amounts in column.values.values() for amount in amounts or ()]


def _measures(amounts: Iterable[Amount]) -> set[str]:
    return {measure_of(amount.unit)[0] for amount in amounts if amount.unit}


def _units(amounts: Iterable[Amount]) -> list[str]:
    return list(dict.fromkeys(amount.unit for amount in amounts if amount.unit))


def _choose_columns(columns: SiteColumns, held: list[Amount]) -> list[FleetColumn]:
    given = columns.of("load", "fill")
    for column in columns.of("fill"):
        if column.is_loose and all(amount.days is None for amount in _amounts(column)):
            columns.ignore(column, "it does not say in what time, as 'per week' would")
            columns.warn(f"{column.header} looks like loads and was not used: it gives no time.")
            given.remove(column)
    capacity = argument("capacity", ...)
    chosen: list[FleetColumn] = []
    if held and not given:
        columns.notices.append(
            "Capacities are not used, as no site has a load. Add a column 'load'."
        )
    elif given and not held:
        columns.warn(
            f"The loads in {given[0].header} are not used, so a route may take any amount. Give "
            f"{capacity}, or a crew table with a column 'capacity'."
        )
    elif given:
        for role in LOAD_ROLES:
            chosen += _fitting([c for c in columns.of(role) if c in given or role == "size"], held)
        if not any(column in given for column in chosen):
            raise InputError(
                f"The loads in {given[0].header} are in {_units(_amounts(given[0]))[0]}, and the "
                f"capacity is in {' and '.join(_units(held))}. Give both in the same kind of unit."
            )
    has_rates = any(c.role == "fill" or any(a.days for a in _amounts(c)) for c in chosen)
    chosen = [column for column in chosen if column.role != "size" or has_rates]
    for column in columns.of(*LOAD_ROLES):
        if column not in chosen and (column in given or column.role == "size"):
            columns.ignore(column, _why_unused(column, held, has_rates=has_rates))
            if held and column in given and (unit := _unheld_unit(column, held)):
                columns.warn(
                    f"No capacity is in {unit}, so a route may take any amount of {column.header}."
                )
            elif held and column in given:
                columns.warn(f"{column.header} looks like loads and was not used.")
    return chosen


def _why_unused(column: FleetColumn, held: list[Amount], *, has_rates: bool) -> str:
    if column.role == "size" and not has_rates:
        return "a size only limits a 'fill' that is in use"
    if not held:
        return f"it needs {argument('capacity', ...)}"
    unit = _unheld_unit(column, held)
    return f"no capacity is in {unit}" if unit else f"another column is the {column.role}"


def _unheld_unit(column: FleetColumn, held: list[Amount]) -> str | None:
    amounts, measures = _amounts(column), _measures(held)
    is_unheld = measures and measures.isdisjoint(_measures(amounts))
    return next(iter(_units(amounts)), None) if is_unheld else None


def _fitting(columns: list[FleetColumn], held: list[Amount]) -> list[FleetColumn]:
    """Of one role's columns, best first, one for each kind of load that has a capacity."""
    if not (wanted := _measures(held)):
        # All that are as likely, so that kg beside m3 stops the run.
        own = _measures(_amounts(columns[0])) if columns else set()
        peers = [c for c in columns[1:] if own and c.is_loose == columns[0].is_loose]
        return columns[:1] + [c for c in peers if _measures(_amounts(c)) - own]
    chosen = []
    for column in columns:
        if own := _measures(_amounts(column)) & wanted:
            chosen.append(column)
            wanted -= own
    # A column with faults is taken too, so that they are told.
    unclear = [c for c in columns if c.faults or any(a.unit is None for a in _amounts(c))]
    return chosen or unclear[:1]


@dataclass(frozen=True)
class _Kinds:
    """The unit of each kind of load. Numbers without a unit are in the only one that is named."""

    units: tuple[str, ...]

    @classmethod
    def of(cls, columns: list[FleetColumn], held: list[Amount]) -> "_Kinds":
        loads = [amount for column in columns for amount in _amounts(column)]
        named = _units([*held, *loads])
        bare = [c.header for c in columns if any(amount.unit is None for amount in _amounts(c))]
        bare += ["the capacity"] * any(amount.unit is None for amount in held)
        if not bare:
            shared = [unit for unit in _units(held) if measure_of(unit)[0] in _measures(loads)]
            by_measure = {measure_of(unit)[0]: unit for unit in reversed(shared)}
            return cls(tuple(unit for unit in shared if unit in by_measure.values()) or (named[0],))
        if len(named) > 1:
            raise InputError(
                f"Loads and capacities are in {' and '.join(named)}, and {bare[0]} has numbers "
                f"without a unit. Add it, as in '800 {named[0]}', to each number or to the header."
            )
        return cls(tuple(named) or ("",))

    def number(self, amount: Amount) -> int | None:
        """The kind that an amount is of, if it has a capacity."""
        measures = [measure_of(unit)[0] for unit in self.units]
        measure = measures[0] if amount.unit is None else measure_of(amount.unit)[0]
        return measures.index(measure) if measure in measures else None

    def convert(self, amount: Amount) -> Fraction:
        """An amount in the unit of its kind."""
        if amount.unit is None or (k := self.number(amount)) is None:
            return amount.number
        return amount.number * measure_of(amount.unit)[1] / measure_of(self.units[k])[1]

    def account(self, column: FleetColumn) -> str:
        """What was made of a column's numbers."""
        amounts = _amounts(column)
        units = [self.units[k] for k in sorted({self.number(a) for a in amounts} - {None})]  # type: ignore[type-var,index]
        notes = [f"in {' and '.join(units)}"] * any(units)
        notes += [
            f"{unit} converted"
            if self.number(Amount(Fraction(), unit)) is not None
            else f"no capacity limits {unit}"
            for unit in _units(amounts)
            if unit not in units
        ]
        notes += [
            f"{quote(text)} = {float(column.values[line][0].number):g}"
            for line, text in column.texts.items()
            if may_be_thousands(text) and column.values[line]
        ][:1]
        if any(_days(amount, column) for amount in amounts):
            notes.append("grows with each day since the last visit")
        return "; ".join(notes)


def _days(amount: Amount, column: FleetColumn) -> float:
    """In how many days an amount builds up; 0 if it is the same at every visit."""
    return (column.role == "fill") if amount.days is None else amount.days


def _loads_of(
    site: SiteRow, chosen: list[FleetColumn], kinds: _Kinds, columns: SiteColumns
) -> dict[str, tuple[float, ...]]:
    fixed, daily = ([Fraction()] * len(kinds.units) for _ in range(2))
    sizes: dict[int, Fraction] = {}
    for column in chosen:
        amounts = column.values[site.line] or ()
        known = {k: a for a in amounts if (k := kinds.number(a)) is not None}
        if amounts and not known:
            cure = f"No capacity is in that unit. Give it in {' or '.join(kinds.units)}."
            columns.refuse(site, column, cure)
        for k, amount in known.items():
            if column.role == "size":
                sizes[k] = kinds.convert(amount)
            elif days := _days(amount, column):
                daily[k] += kinds.convert(amount) / Fraction(days)
            else:
                fixed[k] += kinds.convert(amount)
    fields = {"load": fixed, "load_per_day": daily}
    if any(daily) and sizes:
        if any(size < fixed[k] or (daily[k] and not size) for k, size in sizes.items()):
            size_column = next(column for column in chosen if column.role == "size")
            columns.refuse(site, size_column, "Give a size that holds its load, or leave it empty.")
        pairs = enumerate(zip(fixed, daily, strict=True))
        fields["load_limit"] = [sizes.get(k, a + b * _LONGEST_GAP) for k, (a, b) in pairs]
    return {key: _floats(amounts) for key, amounts in fields.items() if any(amounts)}


def _floats(amounts: Iterable[Fraction]) -> tuple[float, ...]:
    """Rounded down, so that seven days of 100 a week still fit into 100."""
    return tuple(math.floor(amount * _DECIMALS) / _DECIMALS for amount in amounts)


def _overflows(fields: dict[str, tuple[float, ...]], period: int) -> bool:
    limits = fields.get("load_limit", ())
    fixed = fields.get("load", (0,) * len(limits))
    triples = zip(fixed, fields.get("load_per_day", ()), limits, strict=False)
    return any(load + daily * period > limit * (1 + 1e-9) for load, daily, limit in triples)
