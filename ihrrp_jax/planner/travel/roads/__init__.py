"""Real roads from OSRM: in this process from an extract, or from a server."""
