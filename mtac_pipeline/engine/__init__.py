"""Domains, propagators and the backtracking schema: Numba kernels over flat arrays."""
