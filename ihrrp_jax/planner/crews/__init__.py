"""The crews: their table, their bases and vans, and what that makes of the sites."""
