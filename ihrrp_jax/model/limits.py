"""Limits on input, set so that no sum of times leaves a 64-bit integer."""

MAX_SITES = 10_000
MAX_NODES = 11_000  # With bases and tips.
MAX_TIME = 10**12  # Any move, wait or gap in a payoff.
MAX_STOPS = 10**6  # With MAX_TIME for each move and each wait, a period stays under 2**62.
MAX_AMOUNT = 1e15  # Any payoff, slope or cost.
MAX_POINTS = 10**7  # Nodes times the points of the longest payoff: they are stored padded.
MAX_PATTERN_DAYS = 366
MAX_CREWS = 1_000
MAX_LOAD_KINDS = 16
MAX_FILE_BYTES = 512 * 2**20
MAX_NESTING = 64
MAX_CONTAINERS = 12 * 10**6  # Lists and objects in a JSON file: room for MAX_POINTS and more.

DEFAULT_SECONDS = 10.0  # For a search that is given neither a time limit nor iterations.
