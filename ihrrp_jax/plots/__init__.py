"""Pictures of a schedule or a strategy: on the map, along time, and on the payoff curves."""

from ihrrp_jax.plots.catches import plot_catches
from ihrrp_jax.plots.map import plot_map, plot_strategy
from ihrrp_jax.plots.payoffs import plot_payoffs
from ihrrp_jax.plots.picture import picture_bytes
from ihrrp_jax.plots.timeline import plot_timeline

__all__ = [
    "picture_bytes",
    "plot_catches",
    "plot_map",
    "plot_payoffs",
    "plot_strategy",
    "plot_timeline",
]
