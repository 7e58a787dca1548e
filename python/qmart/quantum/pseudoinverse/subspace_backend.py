"""The "subspace" back end: the state is evolved exactly in the subspace that it never leaves.

Each singular value of the block has a plane that the queries and the phases keep to, so a query
costs O(assets) whatever the number of scenarios. Finding those planes takes a classical singular
value decomposition. This back end therefore shows what the phases do at a degree that the others
cannot afford, and is no evidence about the block-encoding.
"""

from __future__ import annotations

import math
import time

import numpy as np

from qmart.market.arrays import Floats
from qmart.market.factorisation import weighted_factor
from qmart.market.results import Level
from qmart.quantum.pseudoinverse.polynomial import response
from qmart.quantum.pseudoinverse.transformation import Layout, Outcome, Transformation

LEVEL: Level = "state vector"

_EPSILON = float(np.finfo(np.float64).eps)
# The polynomial is odd, so it leaves nothing of a singular value that is only rounding.
_NULL = 64 * _EPSILON


def memory(layout: Layout) -> int:
    return 8 * (layout.scenarios + 32 * layout.assets**2)


def precision(layout: Layout, degree: int) -> float:
    return 4 * _EPSILON * (degree + layout.qubits)


def run(
    transformation: Transformation,
    claim: Floats | None = None,
    *,
    tolerance: float = 0.0,
    threads: int = 1,
    damping: float = 1.0,
) -> Outcome:
    """As `Backend.run`.

    With ``damping``, U begins by turning one more qubit, where the asset register holds the
    prices, so that an amplitude of ``damping`` stays at 0. Both projectors ask for that 0.
    """
    start = time.perf_counter()
    payoffs, weights = transformation.payoffs, transformation.column_weights
    prices = transformation.prices
    factors = transformation.row_factors / math.sqrt(len(payoffs))
    shrink = np.eye(len(prices)) - (1 - damping) * np.outer(prices, prices)
    block = shrink @ (weighted_factor(payoffs, weights) * factors).T
    directions, values, _ = np.linalg.svd(block, full_matrices=False)
    directions, values = directions[:, values > _NULL], np.minimum(values[values > _NULL], 1)

    evolved = response(transformation.phases, values) * (prices @ directions)
    # A right singular vector is the block's transpose times the left one, over the value.
    amplitudes = (factors * (shrink @ directions @ (evolved / values))) @ payoffs
    if weights is not None:
        amplitudes *= weights
    overlap = None if claim is None else float(claim @ amplitudes)
    return Outcome(amplitudes, overlap, time.perf_counter() - start, passes=2)
