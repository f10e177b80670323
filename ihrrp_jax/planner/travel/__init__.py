"""Travel times: estimated, read from a matrix or a saved reply, or found on real roads."""
