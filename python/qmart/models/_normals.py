"""Counter-based normal variates: draw n depends on the seed and on n, and on nothing else.

Any range of scenarios can thus be generated alone, in any order and on any machine. The bits are
SplitMix64's, whose state after n steps is a product; Box-Muller makes them normal. `uniforms` and
what it calls work on arrays, and on scalars in compiled code.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats

Words = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.float64(1).view(np.uint64)


def normals(seed: int, counters: Words) -> Floats:
    """The standard normal variates numbered ``counters`` in the stream of ``seed``."""
    size, turns = uniforms(stream_key(seed), counters)
    draws: Floats = np.sqrt(-2.0 * np.log(size)) * np.cos(2.0 * np.pi * turns)
    return draws


def stream_key(seed: int) -> np.uint64:
    """Mixing the seed keeps the streams of nearby seeds far apart."""
    return np.uint64(mix(np.array([seed], dtype=np.uint64))[0])


def uniforms(key: np.uint64, counters: Any) -> tuple[Any, Any]:
    """The two uniform variates behind each of these normal ones."""
    first = key + counters * np.uint64(2) * _STEP + _STEP
    return uniform(first), uniform(first + _STEP)


def uniform(state: Words) -> Any:
    """Strictly between 0 and 1: 52 bits as the fraction of a float from 1 to 2, centred."""
    bits = np.uint64((mix(state) >> np.uint64(12)) | _ONE)  # Numba views only a declared scalar
    return bits.view(np.float64) - (1 - 2.0**-53)


def mix(word: Words) -> Words:
    """SplitMix64's output function."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))
