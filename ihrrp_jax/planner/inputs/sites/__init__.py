"""The table of sites, as people really save it."""
