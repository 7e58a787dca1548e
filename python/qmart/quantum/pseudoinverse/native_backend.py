"""The transformation on a complex128 state vector, by the C++ kernels. It takes any dense market.

Two queries cost one pass over the state and the payoffs, which are not copied. The state takes 32
bytes for each payoff. Results are the same to the bit for any number of threads.
"""

from __future__ import annotations

import time
from typing import Final

import numpy as np
from numpy.typing import NDArray

from qmart._native.transformation import Evolution, doubles_needed
from qmart.market.arrays import Floats
from qmart.quantum.pseudoinverse.transformation import Layout, Outcome, Transformation

LEVEL: Final = "state vector"

# Amplitudes updated between looks for Ctrl-C: about 0.1 s on one core.
_SLICE = 1 << 25
_DOUBLE = np.finfo(np.float64)


def memory(layout: Layout) -> int:
    """The most bytes that `run` allocates."""
    return doubles_needed(*layout) * _DOUBLE.dtype.itemsize


def precision(layout: Layout, degree: int) -> float:
    """The rounding error to expect in the output, as a length."""
    # A row's length is off by the same rounding at each query, so errors add rather than cancel.
    return float(_DOUBLE.eps) * (degree + 1) * layout.qubits


def run(
    transformation: Transformation,
    claim: Floats | None = None,
    *,
    tolerance: float = 0.0,
    threads: int = 1,
) -> Outcome:
    """Run the sequence. States are prepared exactly, so every ``tolerance`` is met.

    With no turn, one query leaves ``B' prices``:

    >>> transformation = Transformation.of(np.array([[3.0, 4.0]]), np.ones(1), phases=np.zeros(1))
    >>> outcome = run(transformation, claim=np.array([0.0, 1.0]))
    >>> outcome.amplitudes.round(12).tolist(), round(outcome.overlap, 12)
    ([0.6, 0.8], 0.8)
    """
    start = time.perf_counter()
    amplitudes = _evolve(transformation, threads).output()
    # The one amplitude wanted of CLAIM^-1. BLAS would round it differently for each thread count.
    overlap = None if claim is None else float(np.einsum("k,k", claim, amplitudes))
    passes = (len(transformation.phases) + 1) // 2
    return Outcome(amplitudes, overlap, time.perf_counter() - start, passes=passes)


def final_state(transformation: Transformation, *, threads: int = 1) -> NDArray[np.complex128]:
    """Every amplitude after the sequence, as ``[phase, asset, scenario]`` with padding.

    Those with asset 0 are the same on every back end. The others depend on how NORMS is completed,
    which here is as the reflection ``2 |w><w| - 1`` with ``w`` along ``|0> + NORMS |0>``. How
    PRICES and ROWS are completed has no effect on any amplitude.
    """
    layout = transformation.layout
    padding = [
        (0, 0),
        (0, 2**layout.asset_qubits - layout.assets),
        (0, 2**layout.scenario_qubits - layout.scenarios),
    ]
    return np.pad(_evolve(transformation, threads).state(), padding)


def _evolve(transformation: Transformation, threads: int) -> Evolution:
    evolution = Evolution(
        transformation.payoffs,
        transformation.row_factors,
        transformation.column_weights,
        transformation.prices,
        transformation.phases,
        threads,
    )
    while not evolution.advance(_SLICE):
        pass
    return evolution
