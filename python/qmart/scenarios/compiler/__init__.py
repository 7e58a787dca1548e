"""A user's function of a scenario, compiled by Numba without a change of meaning."""
