"""Real travel times: a table with names on both axes, or a reply of OSRM's table service."""
