"""Travel times: estimated, or read from a matrix with names or from OSRM's reply."""
