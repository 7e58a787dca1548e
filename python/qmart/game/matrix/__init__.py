"""Any zero-sum game, given as a matrix."""
