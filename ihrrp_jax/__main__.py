"""`python -m ihrrp_jax` is the `ihrrp` command."""

from ihrrp_jax.cli.app import main

main()
