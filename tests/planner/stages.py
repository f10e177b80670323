"""Single stages of the pipeline, with settings as `plan` takes them."""

from ihrrp_jax.planner.pipeline import Pipeline
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.planner.travel import sources


def prepare(sites, **settings):
    """The formulation of a table."""
    return Pipeline(Settings.read(**{"holidays": "none"} | settings)).prepare(sites).formulation


def travel_times(table, **settings):
    return sources.travel_times(table, Settings.read(**settings))


def sentences(notices):
    return list(map(str, notices))
