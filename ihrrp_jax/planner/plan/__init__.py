"""The dated result."""
