"""Two stocks on a grid, as a function and as the matrix that plain Python makes of it."""

import numpy as np

SIDE = 61
SCENARIOS = SIDE**2
NAMES = ("bond", "A", "B", "A_call", "B_call", "B_put")
BID = np.array([0.99, 99.0, 98.5, 11.0, 9.0, 9.5])
ASK = np.array([0.99, 99.5, 99.5, 12.5, 11.0, np.inf])


def payoffs(k):
    # Quarters, so that float32 holds them exactly.
    a, b = 40 + 2.25 * (k // SIDE), 55 + 1.5 * (k % SIDE)
    return 1, a, b, max(a - 100, 0), max(b - 100, 0), max(100 - b, 0)


def chance(k):
    return 1.0 + k % 7


MATRIX = np.array([payoffs(k) for k in range(SCENARIOS)]).T.copy()
CHANCES = chance(np.arange(SCENARIOS)) / chance(np.arange(SCENARIOS)).sum()
