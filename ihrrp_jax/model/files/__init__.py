"""The JSON formats of problems, schedules and strategies."""
