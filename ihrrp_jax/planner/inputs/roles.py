"""How the cells of a role are read, in the tables of sites and of crews alike."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ihrrp_jax.planner.cells.dates import order_in
from ihrrp_jax.planner.cells.numbers import decimal_mark
from ihrrp_jax.planner.cells.weekdays import in_any_language
from ihrrp_jax.planner.inputs.table import Column, Reader, Table
from ihrrp_jax.planner.settings import Settings


class Role(NamedTuple):
    """What becomes of a column's cells."""

    field: str  # Of the row's record.
    read: Callable[..., Any]
    needs: tuple[str, ...] = ()  # The keywords of `read`, which the whole column decides.
    blanks: tuple[str, ...] = ()  # Further words for an empty cell.
    is_lenient: bool = False  # It is often noted loosely, so a bad cell is only named.

    def reader(self, table: Table, column: Column, texts: list[str], settings: Settings) -> Reader:
        """What reads each of a column's texts."""
        if "language" in self.needs:
            return in_any_language(self.read, texts)
        known = dict[str, Any](unit=column.unit, header=column.header, epoch=table.grid.epoch)
        if "mark" in self.needs:
            known["mark"] = decimal_mark(texts) or table.mark
        if "order" in self.needs:
            known["order"] = settings.date_order or order_in(texts)
        return partial(self.read, **{need: known[need] for need in self.needs})
