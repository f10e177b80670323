"""Randomized finite-memory strategies in pure JAX: values, gradients, walks and ascent."""
