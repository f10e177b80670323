"""Sites and crews to a problem."""
