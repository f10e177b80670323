"""Rows to sites, crews and visits."""
