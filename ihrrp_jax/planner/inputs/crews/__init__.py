"""The table of crews."""
