"""Brings the sites' loads and the crews' capacities into the same units."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.cells.loads import Amount, measure_of
from ihrrp_jax.planner.cells.numbers import may_be_thousands
from ihrrp_jax.planner.formulation.assignments import SiteColumns
from ihrrp_jax.planner.inputs.crews.reader import CrewRow
from ihrrp_jax.planner.inputs.sites.synonyms import LOAD_ROLES
from ihrrp_jax.planner.inputs.table import Cells
from ihrrp_jax.planner.notices import Caveat, Note, Option

_DECIMALS = 10**6
_LONGEST_GAP = 3_660  # What fills in so many days stands for no limit.


class Cargo(NamedTuple):
    """Loads and capacities, each with a number for each kind."""

    units: tuple[str, ...]  # "" if none is given.
    capacities: list[tuple[float, ...]]  # For each crew; empty for no limit.
    loads: dict[int, dict[str, tuple[float, ...]]]  # By a site's line, its node's fields of loads.


def settle_cargo(columns: SiteColumns, crews: Sequence[CrewRow]) -> Cargo | None:
    """None, with a notice, unless there are both loads and capacities."""
    held = [amount for crew in crews for amount in crew.capacity or ()]
    if not (chosen := _choose_columns(columns, held)):
        return None
    kinds = _Kinds(chosen, held)
    capacities = []
    for crew in crews:
        own = {kinds.number(amount.unit): kinds.convert(amount) for amount in crew.capacity or ()}
        if own and (lacking := [unit for k, unit in enumerate(kinds.units) if k not in own]):
            raise InputError(
                f"{quote(crew.name)} has no capacity in {lacking[0]}, as other crews have. Give it "
                "one for each kind of load."
            )
        capacities.append(_floats(own[k] for k in range(len(kinds.units))) if own else ())
    columns.note(Note.ANY_LOAD_FITS, names=[crew.name for crew in crews if crew.capacity is None])
    for cells in chosen:
        columns.use(cells, kinds.account(cells))
    sites = columns.sites
    loads = {site.line: _loads_of(i, chosen, kinds, columns) for i, site in enumerate(sites)}
    empty = [site.name for i, site in enumerate(sites) if not any(c.texts[i] for c in chosen)]
    early = [site.name for site in sites if _overflows(loads[site.line], site.every_days)]
    columns.note(Note.NO_LOAD, names=empty)
    columns.note(Note.FULL_EARLY, names=early)
    return Cargo(kinds.units, capacities, loads)


def _amounts(cells: Cells) -> list[Amount]:
    return [amount for amounts in cells.values for amount in amounts or ()]


def _measures(amounts: Iterable[Amount]) -> set[str]:
    return {amount.measure for amount in amounts if amount.measure}


def _units(amounts: Iterable[Amount]) -> list[str]:
    return list(dict.fromkeys(amount.unit for amount in amounts if amount.unit))


def _lack_units(amounts: Iterable[Amount]) -> bool:
    return any(amount.unit is None for amount in amounts)


def _choose_columns(columns: SiteColumns, held: list[Amount]) -> list[Cells]:
    given = columns.of("load", "fill")
    for cells in columns.of("fill"):
        if cells.column.is_loose and all(amount.days is None for amount in _amounts(cells)):
            why = "it does not say in what time, as 'per week' would"
            columns.ignore(cells, why, Caveat.UNUSED_RULE, kind="loads", cure=": it gives no time")
            given.remove(cells)
    chosen: list[Cells] = []
    if held and not given:
        columns.note(Note.NO_LOADS)
    elif given and not held:
        columns.note(Caveat.NO_CAPACITY, given[0].column)
    elif given:
        for role in LOAD_ROLES:
            chosen += _fitting([c for c in columns.of(role) if c in given or role == "size"], held)
        if not any(cells in given for cells in chosen):
            raise InputError(
                f"The loads in {given[0].column} are in {_units(_amounts(given[0]))[0]}, and the "
                f"capacity is in {' and '.join(_units(held))}. Give both in the same kind of unit."
            )
    has_rates = any(c.column.role == "fill" or any(a.days for a in _amounts(c)) for c in chosen)
    chosen = [cells for cells in chosen if cells.column.role != "size" or has_rates]
    for cells in columns.of(*LOAD_ROLES):
        if cells in chosen:
            continue
        if cells.column.role == "size" and not has_rates:
            columns.ignore(cells, "a size only limits a 'fill' that is in use")
        elif cells.column.role == "size" or cells in given:
            _pass_over(columns, cells, held)
    return chosen


def _pass_over(columns: SiteColumns, cells: Cells, held: list[Amount]) -> None:
    """Say why a column is not used. For loads, that is a rule which the plan does not keep."""
    amounts, is_load = _amounts(cells), cells.column.role != "size"
    if not held:
        columns.ignore(cells, f"it needs {Option('capacity')}")
    elif _units(held) and _units(amounts) and _measures(held).isdisjoint(_measures(amounts)):
        unit, caveat = _units(amounts)[0], Caveat.NO_SUCH_CAPACITY if is_load else None
        columns.ignore(cells, f"no capacity is in {unit}", caveat, unit=unit)
    else:
        why = f"another column is the {cells.column.role}"
        columns.ignore(cells, why, Caveat.UNUSED_RULE if is_load else None, kind="loads", cure="")


def _fitting(columns: list[Cells], held: list[Amount]) -> list[Cells]:
    """Of one role's columns, best first, one for each kind of load that has a capacity."""
    if not (wanted := _measures(held)):
        # All that are as likely, so that kg beside m3 stops the run.
        own = _measures(_amounts(columns[0])) if columns else set()
        peers = [c for c in columns[1:] if own and c.column.is_loose == columns[0].column.is_loose]
        return columns[:1] + [c for c in peers if _measures(_amounts(c)) - own]
    chosen = []
    for cells in columns:
        if own := _measures(_amounts(cells)) & wanted:
            chosen.append(cells)
            wanted -= own
    # A column with faults is taken too, so that they are told.
    unclear = [c for c in columns if c.cures or _lack_units(_amounts(c))]
    return chosen or unclear[:1]


class _Kinds:
    """The unit of each kind of load. Numbers without a unit are in the only one that is named."""

    def __init__(self, columns: list[Cells], held: list[Amount]) -> None:
        loads = [amount for cells in columns for amount in _amounts(cells)]
        named, loaded = _units([*held, *loads]), _measures(loads)
        bare = [str(cells.column) for cells in columns if _lack_units(_amounts(cells))]
        bare += ["the capacity"] * _lack_units(held)
        if bare and len(named) > 1:
            raise InputError(
                f"Loads and capacities are in {' and '.join(named)}, and {bare[0]} has numbers "
                f"without a unit. Add it, as in '800 {named[0]}', to each number or to the header."
            )
        first_units: dict[str | None, str] = {}
        for amount in held:
            if amount.unit and amount.measure in loaded:
                first_units.setdefault(amount.measure, amount.unit)
        self.units = tuple(first_units.values()) or (named[0] if named else "",)
        self._numbers = {measure_of(unit)[0]: k for k, unit in enumerate(self.units)}

    def number(self, unit: str | None) -> int | None:
        """The kind that a unit is of, if it has a capacity."""
        return 0 if unit is None else self._numbers.get(measure_of(unit)[0])

    def convert(self, amount: Amount) -> Fraction:
        """An amount in the unit of its kind."""
        if amount.unit is None or (k := self.number(amount.unit)) is None:
            return amount.number
        return amount.number * measure_of(amount.unit)[1] / measure_of(self.units[k])[1]

    def account(self, cells: Cells) -> str:
        """What was made of a column's numbers."""
        amounts = _amounts(cells)
        numbers = {self.number(amount.unit) for amount in amounts}
        units = [unit for k, unit in enumerate(self.units) if k in numbers]
        notes = [f"in {' and '.join(units)}"] * any(units)
        notes += [
            f"no capacity limits {unit}" if self.number(unit) is None else f"{unit} converted"
            for unit in _units(amounts)
            if unit not in units
        ]
        notes += [
            f"{quote(text)} = {float(own[0].number):g}"
            for text, own in zip(cells.texts, cells.values, strict=True)
            if may_be_thousands(text) and own
        ][:1]
        if any(_days(amount, cells) for amount in amounts):
            notes.append("grows with each day since the last visit")
        return "; ".join(notes)


def _days(amount: Amount, cells: Cells) -> float:
    """In how many days an amount builds up; 0 if it is the same at every visit."""
    return (cells.column.role == "fill") if amount.days is None else amount.days


def _loads_of(
    i: int, chosen: list[Cells], kinds: _Kinds, columns: SiteColumns
) -> dict[str, tuple[float, ...]]:
    fixed, daily = ([Fraction()] * len(kinds.units) for _ in range(2))
    sizes: dict[int, Fraction] = {}
    for cells in chosen:
        amounts = cells.values[i] or ()
        known = {k: a for a in amounts if (k := kinds.number(a.unit)) is not None}
        if amounts and not known:
            cure = f"No capacity is in that unit. Give it in {' or '.join(kinds.units)}."
            columns.refuse(cells, i, cure)
        for k, amount in known.items():
            if cells.column.role == "size":
                sizes[k] = kinds.convert(amount)
            elif days := _days(amount, cells):
                daily[k] += kinds.convert(amount) / Fraction(days)
            else:
                fixed[k] += kinds.convert(amount)
    fields = {"load": fixed, "load_per_day": daily}
    if any(daily) and sizes:
        if any(size < fixed[k] or (daily[k] and not size) for k, size in sizes.items()):
            size_column = next(cells for cells in chosen if cells.column.role == "size")
            columns.refuse(size_column, i, "Give a size that holds its load, or leave it empty.")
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
