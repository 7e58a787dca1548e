"""Tomography of a real state with its signs (Kerenidis and Prakash), at the sampled level."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats

MOST_SHOTS = 2**62


class Tomogram(NamedTuple):
    """A state of length 1, the successful shots behind it, and the runs that those took."""

    state: Floats
    shots: int
    uses: int


def shots_needed(size: int, distance: float, failure: float) -> int:
    """The shots in each of the two stages that bring a state of this size within ``distance``.

    With n shots and ``L = ln(2 / failure)``, the magnitudes are within ``sqrt(1.6 (size + L) / n)``
    by the tail bound on the relative entropy of a multinomial. The sign is right wherever the
    magnitude and its estimate both exceed ``sqrt((ln(size) + L) / n)``.
    """
    log = math.log(2 / failure)
    spread = math.sqrt(1.6 * (size + log)) + 2 * math.sqrt(size * (math.log(size) + log))
    return math.ceil((spread / distance) ** 2)


def tomography(amplitudes: Floats, shots: int, rng: np.random.Generator) -> Tomogram:
    """Estimate the direction of post-selected ``amplitudes`` from measurements alone.

    The first stage counts how often each entry is read, which gives its magnitude. The second
    interferes the state with one prepared from those magnitudes: a positive entry then shows more
    often beside a control qubit of 0, and a negative one beside 1.

    >>> tomography(np.array([0.3, -0.4]), 10**8, np.random.default_rng(0)).state.round(2)
    array([ 0.6, -0.8])
    """
    counts, runs = _measure(amplitudes, shots, rng)
    magnitudes = np.sqrt(counts / shots)
    # The reference is damped to the success rate just seen, so that the two branches balance.
    reference = magnitudes * math.sqrt(shots / runs)
    mixed = np.concatenate([amplitudes + reference, amplitudes - reference]) / 2
    counts, more_runs = _measure(mixed, shots, rng)
    alike, opposed = counts.reshape(2, -1)
    return Tomogram(
        np.where(alike >= opposed, magnitudes, -magnitudes), 2 * shots, runs + more_runs
    )


def _measure(amplitudes: Floats, shots: int, rng: np.random.Generator) -> tuple[Floats, int]:
    """The count of each entry in so many successes, and the runs that it took to get them."""
    chances = amplitudes**2
    success = float(chances.sum())
    counts = rng.multinomial(shots, chances / success).astype(np.float64)
    # The failures are negative binomial: Poisson with a gamma mean. Past 64 bits that is normal.
    mean = rng.gamma(shots, max(1 / success - 1, 0.0))
    failures = rng.poisson(mean) if mean < MOST_SHOTS else rng.normal(mean, math.sqrt(mean))
    return counts, shots + int(failures)
