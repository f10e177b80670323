"""The files that a plan is written to."""
