"""From an address to a position: in a map file, or at a server that the user names."""
