"""A rota put on dates: its routes with their times, and why any site is late."""
