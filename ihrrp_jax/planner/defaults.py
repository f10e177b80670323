"""What a plan assumes unless it is told otherwise."""

CREWS = 1
SHIFT = "8h"
WORKDAYS = "Mon-Fri"
DAY_START = "08:00"
SPEED = 30.0  # In km/h: a van in town.
DETOUR = 1.3  # Roads against straight lines.
DRIVING_COST = 30.0  # Per hour, in the currency of pay.
