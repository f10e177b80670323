"""Exact figures of a given strategy, on the host: `evaluate`, `score` and `weak_spot`."""
