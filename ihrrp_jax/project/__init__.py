"""A project: one file with the tables, the settings, the plan, the log and their history."""
