"""The search for rotas, run on a calendar that does not wrap."""
