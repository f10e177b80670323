"""What a crew is told of a place, beside its name."""

from typing import NamedTuple

from ihrrp_jax.planner.cells.phones import links_in


class Details(NamedTuple):
    """All of it is users' text. `others` has the header and the cell of each chosen column."""

    address: str = ""
    phone: str = ""
    notes: str = ""
    others: tuple[tuple[str, str], ...] = ()

    def labelled(self) -> list[tuple[str, str]]:
        """Each that is not empty, after what to call it."""
        own = [("Address", self.address), ("Phone", self.phone), ("Notes", self.notes)]
        return [(label, text) for label, text in (*own, *self.others) if text]

    def phone_parts(self) -> list[tuple[str, str | None]]:
        """The cell in pieces, each with the link that dials it if it is a number."""
        parts, done = list[tuple[str, str | None]](), 0
        for start, end, link in links_in(self.phone):
            parts += [(self.phone[done:start], None), (self.phone[start:end], link)]
            done = end
        return [part for part in (*parts, (self.phone[done:], None)) if part[0]]
