"""Counter-based normal variates: draw n depends on the seed and on n, and on nothing else.

Any range of scenarios can thus be generated alone, in any order and on any machine. The bits are
SplitMix64's, whose state after n steps is a product; Box-Muller makes them normal. Both are plain
arithmetic that works on arrays, and on scalars in compiled code.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qmart.market.arrays import Floats

Words = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)


def normals(seed: int, counters: Words) -> Floats:
    """The standard normal variates numbered ``counters`` in the stream of ``seed``."""
    # Mixing the seed keeps the streams of nearby seeds far apart.
    state = _mix(np.array([seed], dtype=np.uint64)) + counters * np.uint64(2) * _STEP
    first = state + _STEP
    radius = np.sqrt(-2.0 * np.log(_uniform(first)))
    return radius * np.cos(2.0 * np.pi * _uniform(first + _STEP))


def _uniform(state: Words) -> Floats:
    """Strictly between 0 and 1."""
    return ((_mix(state) >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52


def _mix(word: Words) -> Words:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))
