"""The search for problems with shifts."""

from ihrrp_jax.search.rotas.search import search_rota

__all__ = ["search_rota"]
