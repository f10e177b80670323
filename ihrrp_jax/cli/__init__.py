"""The `ihrrp` command: arguments in, one call, files out."""
