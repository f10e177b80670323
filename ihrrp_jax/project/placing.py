"""The position of a site that is added or edited by hand: as typed, or by its address."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ihrrp_jax.planner.addresses.lookup import sources_of
from ihrrp_jax.planner.cells.coordinates import read_geometry, read_pair
from ihrrp_jax.planner.cells.text import Unreadable
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.planner.inputs.sites.facilities import base_at
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.project.addresses import position_of
from ihrrp_jax.project.planning import Planner
from ihrrp_jax.project.records import State
from ihrrp_jax.project.typed import read


def _pair_in(text: str) -> tuple[float, float] | None:
    # In a cell, "690000,5334000" could be one number. Here it must be two.
    return read_geometry(text) or read_pair(text) or read_pair(text.replace(",", ", "))


class Placer(NamedTuple):
    """Gives positions in the terms of a state's table."""

    planner: Planner
    state: State

    @property
    def can_look_up(self) -> bool:
        """Whether the project has a map file or a server for addresses."""
        poser, today = self.planner.poser, self.planner.today
        is_planar = poser.read(self.state, today)[0].is_planar
        return bool(sources_of(poser.settings(self.state, today))) and not is_planar

    def is_address(self, typed: Any) -> bool:
        """Whether what is given as a position is meant as an address."""
        is_words = isinstance(typed, str) and re.search(r"[^\W\d]{2}", typed)
        return bool(is_words) and _pair_in(typed) is None and self.can_look_up

    def with_address_apart(self, typed: Mapping[str, Any]) -> dict[str, Any]:
        """Cells in which an address that was given as the position is the address too."""
        given = typed.get("position")
        return ({"address": given} if self.is_address(given) else {}) | dict(typed)

    def position(self, typed: Any) -> tuple[float, float]:
        """That of a pair of numbers or of an address."""
        table = self.planner.poser.read(self.state, self.planner.today)[0]
        is_address = self.is_address(typed)

        def position(text: str) -> tuple[float, float]:
            pair = position_of(self.planner, self.state, text) if is_address else _pair_in(text)
            if pair is None:
                form = "latitude and longitude, such as 48.137,11.575"
                raise Unreadable(f"Give its {'x and y' if table.is_planar else form}.")
            try:
                return base_at(pair, table)
            except Unreadable as cure:
                raise Unreadable(f"That {cure}") from None

        typed = typed.tolist() if hasattr(typed, "tolist") else typed
        return read("The address" if is_address else "The position", typed, position)

    def after_move(self, old: str, new: str) -> tuple[tuple[float, float] | None, list[Notice]]:
        """The position for an address that was edited, if it has changed and can be looked up."""
        if not new or cell_text(new) == cell_text(old):
            return None, []
        if not self.can_look_up:
            return None, [Note.POSITION_STAYS()]
        return self.position(new), []
