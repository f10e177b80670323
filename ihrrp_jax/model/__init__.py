"""Problems, schedules and strategies, what they are worth, and their files."""
