"""Routes that repeat forever."""
