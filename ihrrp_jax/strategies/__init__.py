"""Strategies for use: finding one with enough surprise, its price, and the rounds to drive."""
