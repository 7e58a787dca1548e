"""The paper's two theorems: the price by the Hadamard test, and the measure by tomography.

The output of a run is ``x / unit``, where x is the solution. So the price is ``unit * |claim|``
times the overlap, and one estimate gives it: the paper's second, of the norm, is not needed for
the price and is reported beside it. Errors below are in units of amplitude.

The polynomial's error counts against the whole length of the output, of which the overlap may be a
small part. How small is learnt from a rough estimate, and the degree is raised if it must be.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._measure import Measure, dense_measure
from qmart.quantum._estimation import Estimate, estimate_amplitude, estimate_overlap, sampled
from qmart.quantum.pseudoinverse._backends import require_feasible, simulator
from qmart.quantum.pseudoinverse._polynomial import Inversion
from qmart.quantum.pseudoinverse._recipe import Recipe
from qmart.quantum.pseudoinverse._results import LeastSquaresCost, LeastSquaresPrice
from qmart.quantum.pseudoinverse._system import System
from qmart.quantum.pseudoinverse._tomography import MOST_SHOTS, shots_needed, tomography
from qmart.quantum.pseudoinverse._transformation import Layout, Outcome, UnrunnableError

# Shares of the allowed error. Sampling gets what the bias leaves.
_POLYNOMIAL_SHARE = 1 / 16
_ROUNDING_SHARE = 1 / 2
_BIAS_SHARE = 4 / 5
# Shares of rtol for the measure's length, and again for its direction.
_MEASURE_SHARE = 1 / 4
_ROUGH_RTOL = 1 / 16
# A price of zero has no relative error. One below this share of |claim| |x| is taken as that.
_LEAST_PRICE = 1e-6
# The polynomial's error falls by this factor while the price cannot be told from zero.
_BLIND_STEP = 1e-3


@dataclass(frozen=True)
class Request:
    """The options of `least_squares_price` that a quantum back end heeds."""

    backend: str
    rtol: float
    atol: float
    failure: float
    sampling: bool
    tomography: bool
    seed: int
    threads: int
    pace: Callable[[int], Callable[[float], None]]  # the watch for a run of this degree


class Pricer:
    """One claim's price, from a simulator's output and from measurements of it."""

    def __init__(self, system: System, claim: Floats, peak: float, request: Request) -> None:
        """``peak`` is the greatest size of ``claim``; dividing by it keeps squares in range."""
        self._system, self._request = system, request
        state = claim / (peak or 1.0)
        if (weights := system.assets.column_weights) is not None:
            state *= weights
        length = math.sqrt(state @ state)
        self._claim = np.multiply(state, 1 / length, out=state) if length else None
        self._claim_length = peak * length
        self._rng = np.random.default_rng(request.seed)
        self._queries = 0

    def require_feasible(self, price: float, norm: float) -> None:
        """Refuse up front a run that would fail, judged by the classical answer. None is kept."""
        system, request = self._system, self._request
        cosine = abs(price) / (self._claim_length * norm) if self._claim is not None and norm else 1
        allowed = self._allowed(cosine * norm, norm, 1.0)
        error = _POLYNOMIAL_SHARE * min(request.rtol, allowed / norm)
        inversion = Inversion.within(system.kappa, error)
        resolution = _ROUNDING_SHARE * allowed / system.unit(inversion)
        require_feasible(request.backend, system, inversion, resolution)
        if request.tomography and self._shots() > MOST_SHOTS:
            raise ValueError(
                f"tomography to rtol={request.rtol:g} needs {self._shots():.1e} shots, but at most "
                f"{MOST_SHOTS:.1e} can be drawn; raise rtol, or leave tomography off"
            )

    def price(self) -> LeastSquaresPrice:
        system, request = self._system, self._request
        backend = simulator(request.backend)
        error, failure = _POLYNOMIAL_SHARE * request.rtol, request.failure / 4
        runs, passes, seconds = 0, 0, 0.0
        while True:
            recipe = Recipe(system, error, self._claim)
            inversion, sensitivity = recipe.inversion, recipe.sensitivity
            outcome, unit = self._run(recipe), system.unit(inversion)
            runs, seconds, failure = runs + 1, seconds + outcome.seconds, failure / 2
            passes += outcome.passes

            success = float(outcome.amplitudes @ outcome.amplitudes)
            length = self._length(success, inversion, failure)
            longest = (length.value + length.error) / (1 - inversion.error)
            rounding = backend.precision(system.layout, inversion.degree) + inversion.phase_error
            rounding += system.cancellation(inversion.degree)
            bias = (inversion.error + sensitivity * outcome.state_error) * longest + rounding
            rough = self._overlap(outcome, inversion, failure, _ROUGH_RTOL, bias)
            least = max(abs(rough.value) - rough.error - bias, 0.0)
            allowed = self._allowed(least, length.value - length.error, unit)
            if bias <= _BIAS_SHARE * allowed or self._claim is None:
                break
            wanted = _POLYNOMIAL_SHARE * allowed / longest
            error = min(error / 2, wanted if least else max(wanted, _BLIND_STEP * error))
            # Once the polynomial's error is far below the rounding, a higher degree cannot help.
            if error * longest < _BLIND_STEP * rounding:
                raise UnrunnableError(
                    f"backend {request.backend!r} finds this price only within "
                    f"{bias * unit * self._claim_length:.1e}; raise rtol or atol, or use 'numpy'"
                )
            higher = Inversion.within(system.kappa, error)
            require_feasible(request.backend, system, higher, resolution=math.inf)

        overlap = self._overlap(outcome, inversion, request.failure / 2, 0.0, allowed - bias)
        measure, shots = self._measure(outcome.amplitudes, length.value, unit, inversion)
        cost = LeastSquaresCost(
            iterations=runs,
            simulator_passes=passes,
            queries=self._queries,
            level=backend.LEVEL,
            counting="estimated" if request.backend == "subspace" else "counted",
            kappa=system.kappa,
            degree=inversion.degree,
            qubits=system.layout.qubits,
            success_probability=success,
            gates=outcome.gates or _table_gates(system.layout, inversion.degree),
            gate_counting="counted" if outcome.gates else "estimated",
            readout="sampled" if request.sampling else "exact",
            shots=shots,
            simulation_seconds=seconds,
        )
        cash = unit * self._claim_length
        return LeastSquaresPrice(
            price=cash * overlap.value,
            error=cash * (overlap.error + bias),
            measure=measure,
            norm=unit * length.value,
            cost=cost,
            _recipe=recipe,
        )

    def _allowed(self, overlap: float, length: float, unit: float) -> float:
        """The error that the request allows in an overlap of at least this size."""
        absolute = self._request.atol / (unit * self._claim_length) if self._claim_length else 0.0
        return max(self._request.rtol * max(overlap, _LEAST_PRICE * length), absolute)

    def _run(self, recipe: Recipe) -> Outcome:
        transformation, tolerance, request = recipe.transformation, recipe.tolerance, self._request
        if not request.sampling:
            self._queries += transformation.degree
        watch = request.pace(transformation.degree)
        return simulator(request.backend).run(
            transformation, recipe.claim, tolerance=tolerance, threads=request.threads, watch=watch
        )

    def _length(self, success: float, inversion: Inversion, failure: float) -> Estimate:
        if not self._request.sampling:
            return Estimate(math.sqrt(success), 0.0, 0)
        rtol = _MEASURE_SHARE * self._request.rtol
        found = estimate_amplitude(sampled(success), self._rng, failure=failure, rtol=rtol)
        self._queries += found.uses * inversion.degree
        return found

    def _overlap(
        self, outcome: Outcome, inversion: Inversion, failure: float, rtol: float, atol: float
    ) -> Estimate:
        if outcome.overlap is None or not self._request.sampling:
            return Estimate(outcome.overlap or 0.0, 0.0, 0)
        readings = sampled((1 + outcome.overlap) / 2)
        found = estimate_overlap(readings, self._rng, failure=failure, rtol=rtol, atol=atol)
        self._queries += found.uses * inversion.degree
        return found

    def _shots(self) -> int:
        request, scenarios = self._request, self._system.layout.scenarios
        return shots_needed(scenarios, _MEASURE_SHARE * request.rtol, request.failure / 4)

    def _measure(
        self, amplitudes: Floats, length: float, unit: float, inversion: Inversion
    ) -> tuple[Measure, int]:
        """The measure and the shots that it took. It takes over the memory of ``amplitudes``."""
        shots = 0
        if self._request.tomography:
            amplitudes, shots, uses = tomography(amplitudes, self._shots(), self._rng)
            self._queries += uses * inversion.degree
            unit *= length
        amplitudes *= unit
        if (weights := self._system.assets.column_weights) is not None:
            amplitudes *= weights
        return dense_measure(amplitudes), shots


def _table_gates(layout: Layout, degree: int) -> int:
    """Gates of a run from multiplexed rotations: a rotation and a CNOT for each angle."""
    assets, scenarios = 1 << layout.asset_qubits, 1 << layout.scenario_qubits
    return 2 * (degree * (assets * scenarios + 1) + assets + scenarios)
