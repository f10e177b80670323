"""What a lookup makes of one address."""

from enum import StrEnum
from typing import NamedTuple


class Precision(StrEnum):
    """How much of an address was found."""

    HOUSE = "house"
    STREET = "street"
    TOWN = "town"
    NONE = "none"


class AddressMatch(NamedTuple):
    """Where an address is. Unless that is sure, the position is only a guess to show the user.

    Attributes:
        position: Latitude and longitude.
        found: What was matched, in words.
        doubt: A sentence on why it is unsure or missing. Empty if it is sure.
        has_town: Whether the address gave the town or the postcode of what was matched.
    """

    position: tuple[float, float] | None
    precision: Precision
    is_sure: bool
    found: str
    doubt: str
    has_town: bool = False

    @classmethod
    def missing(cls, doubt: str) -> "AddressMatch":
        """One with no guess."""
        return cls(None, Precision.NONE, False, "", doubt)

    @property
    def fault(self) -> str:
        """The doubt, with the guess as it can be typed."""
        if self.position is None:
            return self.doubt
        lat, lon = self.position
        return f"{self.doubt} The best guess is {self.found}, at {lat:.6f},{lon:.6f}."
