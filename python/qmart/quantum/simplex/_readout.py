"""The paper's last step: price and measure from the final basis, by the quantum linear solver.

A basis is often too ill-conditioned for phase factors to be found in reasonable time. So the
solver's polynomial is applied to the singular values directly, which is what the phases do.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.quantum._estimation import estimate_amplitude, estimate_overlap, sampled
from qmart.quantum.pseudoinverse._polynomial import Inversion
from qmart.quantum.pseudoinverse._tomography import shots_needed, tomography
from qmart.quantum.simplex._basis import Basis
from qmart.quantum.simplex._programme import Objective
from qmart.quantum.simplex._results import Readout

_FAILURE = 0.01
# The degree grows only as the logarithm of this, so it is set below any error that is asked for.
_POLYNOMIAL_ERROR = 1e-10
# Tomography cannot draw the shots for less than the first, nor estimation resolve the second.
_LEAST_RTOL, _LEAST_AMPLITUDE = 1e-6, 1e-14
_MOST_KAPPA = 1e10
# A price of zero has no relative error. None is resolved below this share of |costs| |weights|.
_LEAST_ERROR = 1e-9


class Solution(NamedTuple):
    """The solver's output before any measurement, and what an amplitude of 1 stands for."""

    amplitudes: Floats
    unit: float
    inversion: Inversion


def solve(block: Floats, quotes: Floats, error: float = _POLYNOMIAL_ERROR) -> Solution | None:
    """The output for ``block @ x = quotes``; ``None`` if the block is singular to rounding."""
    factors = 1 / (np.linalg.norm(block, axis=1) * math.sqrt(len(block)))
    left, values, right = np.linalg.svd(block * factors[:, None])
    if values[-1] * _MOST_KAPPA < 1:
        return None
    inversion = Inversion.within(1 / values[-1], error)
    length = float(np.linalg.norm(quotes * factors))
    amplitudes = (inversion(np.minimum(values, 1.0)) * (quotes * factors / length @ left)) @ right
    return Solution(amplitudes, length / inversion.scale, inversion)


def read_out(
    basis: Basis, objective: Objective, rtol: float, rng: np.random.Generator
) -> Readout | None:
    """The claim's price within ``rtol``, and the weights of the columns within ``rtol`` in norm."""
    programme, quotes = objective.programme, basis.quotes[basis.tight]
    solution = solve(basis.columns[:, basis.tight].T, quotes) if quotes.any() else None
    if solution is None:
        return None
    amplitudes, unit, inversion = solution
    rtol = min(max(rtol, _LEAST_RTOL), 1.0)

    success = sampled(float(amplitudes @ amplitudes))
    length = estimate_amplitude(success, rng, failure=_FAILURE / 2, rtol=rtol / 4)
    shots = shots_needed(len(amplitudes), rtol / 2, _FAILURE / 2)
    tomogram = tomography(amplitudes, shots, rng)
    weights = unit * length.value * tomogram.state / programme.lengths[basis.scenarios]

    costs = objective.costs(basis.scenarios) * objective.target.factor
    size = float(np.linalg.norm(costs))
    overlap = estimate_overlap(
        sampled((1 + float(costs @ amplitudes) / (size or 1.0)) / 2),
        rng,
        failure=_FAILURE,
        rtol=rtol / 2,
        atol=max(_LEAST_ERROR * length.value, _LEAST_AMPLITUDE),
    )
    cash = unit * size * objective.unit
    return Readout(
        price=cash * overlap.value + 0.0,
        error=cash * (overlap.error + inversion.error * (length.value + length.error)),
        queries=overlap.uses * inversion.degree,
        measure_queries=(length.uses + tomogram.uses) * inversion.degree,
        degree=inversion.degree,
        _measure=programme.claims.measure(basis.scenarios, weights),
    )
