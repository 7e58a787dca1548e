"""The "subspace" back end: the state is evolved exactly in the subspace that it never leaves.

Each singular value of the block has a plane that the queries and the phases keep to, so a query
costs O(assets) whatever the number of scenarios. Finding those planes takes a classical singular
value decomposition. This back end therefore shows what the phases do at a degree that the others
cannot afford, and is no evidence about the block-encoding.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Final

import numpy as np

from qmart.algebra._factorisation import weighted_factor
from qmart.base._arrays import Floats
from qmart.quantum.pseudoinverse._polynomial import response
from qmart.quantum.pseudoinverse._transformation import Layout, Outcome, Transformation, unwatched

LEVEL: Final = "classical decomposition"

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
    watch: Callable[[float], None] = unwatched,
) -> Outcome:
    """As `Backend.run`."""
    start = time.perf_counter()
    payoffs, weights = transformation.payoffs, transformation.column_weights
    prices = transformation.prices
    shrink = np.eye(len(prices)) - (1 - transformation.damping) * np.outer(prices, prices)
    portfolios = shrink @ transformation.portfolios / math.sqrt(len(prices))
    block = portfolios @ weighted_factor(payoffs, weights).T
    directions, values, _ = np.linalg.svd(block, full_matrices=False)
    directions, values = directions[:, values > _NULL], np.minimum(values[values > _NULL], 1)

    evolved = response(transformation.phases, values) * (prices @ directions)
    # A right singular vector is the block's transpose times the left one, over the value.
    amplitudes = directions @ (evolved / values) @ portfolios @ payoffs
    if weights is not None:
        amplitudes *= weights
    overlap = None if claim is None else float(claim @ amplitudes)
    watch(1.0)
    return Outcome(amplitudes, overlap, time.perf_counter() - start, passes=2)
