"""The transformation on a complex128 state vector, by the C++ kernels. It takes any dense market.

Each TURN but the last stands between a state preparation and its inverse, and the three together
reflect by an angle about the prepared states. Look at the state between ROWS and NORMS^-1, where
the phase qubit is 0; the other half is its conjugate. With ``t = exp(i phi)``::

    NORMS TURN(phi, asset)    NORMS^-1 = (1 + (t^2 - 1) |u><u|) / t      u: uniform over the assets
    ROWS  TURN(phi, scenario) ROWS^-1  = (1 + (t^2 - 1) sum_i |i, A_i><i, A_i|) / t

The first adds the same number to every asset's amplitude in a scenario. The second adds a multiple
of row i to asset i's amplitudes. So, exactly and at every step::

    amplitude[i, k] = along[i] * A[i, k] + shared[k]

and only ``along`` and ``shared`` are stored, with no padding. Nothing is decomposed: each query
works on every entry of A. The first reflection needs a sum over the assets and the second one over
the scenarios, and one read of the payoffs serves both. Results are the same to the bit for any
number of threads, which is why the small products here avoid BLAS.
"""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Callable
from typing import Final

import numpy as np
from numpy.typing import NDArray

from qmart._native.transformation import sweep
from qmart.base._arrays import Floats
from qmart.quantum.pseudoinverse._transformation import Layout, Outcome, Transformation, unwatched

LEVEL: Final = "state vector"

_Complexes = NDArray[np.complex128]
_DOUBLE = np.finfo(np.float64)


def memory(layout: Layout) -> int:
    """The most bytes that `run` allocates, but for a few for each asset."""
    return 3 * layout.scenarios * _DOUBLE.dtype.itemsize


def precision(layout: Layout, degree: int) -> float:
    """The rounding error to expect in the output, as a length."""
    # A row's length is off by the same rounding at each query, so errors add rather than cancel.
    return float(_DOUBLE.eps) * (degree + 1) * layout.qubits


class _State:
    """The amplitudes above, short of a common ``factor``, from after the first query.

    Where the damping qubit is 1, they are ``damped * prices[i] * A[i, k]``.
    """

    def __init__(self, transformation: Transformation, threads: int) -> None:
        self._transformation, self._threads = transformation, threads
        self._sine = math.sqrt(1 - transformation.damping**2)
        self.along = transformation.damping * transformation.prices.astype(complex)
        self.damped, self.factor = complex(self._sine), 1 + 0j
        self.shared = np.zeros((2, transformation.layout.scenarios))  # real and imaginary

    def advance(self, watch: Callable[[float], None]) -> None:
        """Apply all but the last TURN and the NORMS^-1 before it."""
        phases = self._transformation.phases.tolist()
        for done in range(0, len(phases) - 1, 2):
            change = self.turn(phases[done])
            overlaps = self.along + self.sweep(change / len(self.along), 1 + change)
            self._reflect_about_rows(overlaps, self.turn(phases[done + 1]))
            watch((done + 2) / (len(phases) + 1))

    def turn(self, phase: float) -> complex:
        """Take the factor 1/t, and return ``t^2 - 1``."""
        t = cmath.exp(1j * phase)
        self.factor *= t.conjugate()
        return 2j * t.imag * t

    def sweep(self, gain: complex, kept: complex) -> _Complexes:
        """Set ``shared`` to ``kept * shared + gain * along @ A``, and return ``A @ shared``."""
        run = self._transformation
        holdings = np.einsum("i,ij", gain * self.along, run.portfolios)
        sums = sweep(run.payoffs, run.column_weights, holdings, kept, self.shared, self._threads)
        return np.asarray(np.einsum("ij,j", run.portfolios, sums))

    def _reflect_about_rows(self, overlaps: _Complexes, change: complex) -> None:
        """With damping, the row along the prices lies partly where the damping qubit is 1."""
        self.along += change * overlaps
        if self._sine:
            cosine, prices = self._transformation.damping, self._transformation.prices
            undamped = complex(np.einsum("i,i", prices, overlaps))
            overlap = cosine * undamped + self._sine * self.damped
            self.along += change * (cosine * overlap - undamped) * prices
            self.damped += change * self._sine * overlap


def run(
    transformation: Transformation,
    claim: Floats | None = None,
    *,
    tolerance: float = 0.0,
    threads: int = 1,
    watch: Callable[[float], None] = unwatched,
) -> Outcome:
    """Run the sequence. States are prepared exactly, so every ``tolerance`` is met.

    With no turn, one query leaves ``B' prices``:

    >>> transformation = Transformation.of(np.array([[3.0, 4.0]]), np.ones(1), phases=np.zeros(1))
    >>> outcome = run(transformation, claim=np.array([0.0, 1.0]))
    >>> outcome.amplitudes.round(12).tolist(), round(outcome.overlap, 12)
    ([0.6, 0.8], 0.8)
    """
    start = time.perf_counter()
    state, assets = _State(transformation, threads), transformation.layout.assets
    state.advance(watch)
    # NORMS^-1 sums over the assets, and the last H adds the conjugate half.
    gain = state.factor * cmath.exp(1j * transformation.phases[-1]) / math.sqrt(assets)
    state.sweep(gain, gain * assets)
    amplitudes = state.shared[0].copy()
    overlap = None if claim is None else float(np.einsum("k,k", claim, amplitudes))  # of CLAIM^-1
    watch(1.0)
    passes = (transformation.degree + 1) // 2
    return Outcome(amplitudes, overlap, time.perf_counter() - start, passes=passes)


def final_state(transformation: Transformation, *, threads: int = 1) -> _Complexes:
    """Every amplitude after the sequence, as ``[phase and damping, asset, scenario]``, padded.

    Those with asset 0 are the same on every back end. The others depend on how NORMS is completed,
    which here is as the reflection ``2 |w><w| - 1`` with ``w`` along ``|0> + NORMS |0>``. How
    PRICES and ROWS are completed has no effect on any amplitude.
    """
    state, layout = _State(transformation, threads), transformation.layout
    state.advance(unwatched)
    rows = np.array([transformation.row(i) for i in range(layout.assets)])
    parts = [state.along[:, None] * rows + state.shared[0] + 1j * state.shared[1]]
    if layout.damped:
        parts.append(state.damped * transformation.prices[:, None] * rows)
    axis = np.eye(layout.assets)[0] + layout.assets**-0.5
    half = (2 * np.outer(axis, axis) / (axis @ axis) - np.eye(layout.assets)) @ np.array(parts)
    half[0, 0] *= 1 + state.turn(transformation.phases[-1])
    half *= state.factor
    padding = (
        (0, 0),
        (0, 2**layout.asset_qubits - layout.assets),
        (0, 2**layout.scenario_qubits - layout.scenarios),
    )
    return np.pad(np.concatenate([half.real, 1j * half.imag]), padding)
