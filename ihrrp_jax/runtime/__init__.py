"""What training and the search both run on: a time budget, and kernels compiled with Numba."""
