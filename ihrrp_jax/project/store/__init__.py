"""The file of a project, in SQLite."""
