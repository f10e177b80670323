"""The addresses that the app answers."""
