"""Patrols that catch an intruder. `docs/internals/patrols.md` has the method."""
