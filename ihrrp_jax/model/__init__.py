"""Problems, schedules and strategies, and what they are worth."""
