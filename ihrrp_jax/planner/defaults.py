"""What a plan assumes unless it is told otherwise."""


class Assumed(str):
    """A default that can be told from the same text given by the user."""


CREWS = 1
SHIFT = Assumed("8h")  # Only a shift that is given cuts short the hours in a crew table.
WORKDAYS = "Mon-Fri"
DAY_START = "08:00"
SPEED = 30.0  # In km/h: a van in town.
DETOUR = 1.3  # Roads against straight lines.
DRIVING_COST = 30.0  # Per hour, in the currency of pay.
