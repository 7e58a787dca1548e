"""The queries of the quantum pseudoinverse, worked out from the classical solution.

The transformation is not simulated, so this serves at any degree and needs no phase factors.
Amplitude estimation is played on the overlap that an exact inversion would leave.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace
from importlib import import_module

import numpy as np

from qmart.core._settings import Settings
from qmart.market._claims import Claims
from qmart.quantum._estimation import estimate_overlap, sampled
from qmart.quantum.pseudoinverse._bases import bases
from qmart.quantum.pseudoinverse._classical import PASSES, Fit, fit
from qmart.quantum.pseudoinverse._polynomial import Inversion
from qmart.resources._attempt import RETIMING_SECONDS, TIMINGS
from qmart.resources._paper import FAILURE_PROBABILITY
from qmart.resources._race import BLOCK_ENCODINGS, Rival
from qmart.resources._results import Figure, Usage

CLASSICAL, QUANTUM = "least-squares", "quantum-least-squares"

_POLYNOMIAL_SHARE = 1 / 16  # of the error allowed; sampling gets the rest
# A factorisation cannot be stopped halfway, so its time is foreseen at a modest speed.
_OPERATIONS_A_SECOND = 5e9
_SVD_OPERATIONS = 20  # for each that the triangular factor of a square matrix takes


def least_squares(
    claims: Claims, settings: Settings, rtol: float, seconds: float, refinable: bool
) -> tuple[dict[str, Figure], dict[str, Usage]]:
    """The matrix's kappa and norm, and what each way to the least-squares price spends."""
    assets, scenarios = shape = claims.market.shape
    rank = min(shape)
    operations = assets * rank * (2 * scenarios + _SVD_OPERATIONS * rank)
    if (foreseen := operations / _OPERATIONS_A_SECOND) > seconds:
        return _refused(f"factorising would take about {foreseen:.2g} s; raise the time limit")
    import_module("scipy.linalg.lapack")  # before the clock starts
    try:
        found, taken = _classical(claims, settings.threads)
    except ValueError as error:
        return _refused(str(error))
    if taken * TIMINGS < RETIMING_SECONDS:
        taken = min(taken, *(_classical(claims, settings.threads)[1] for _ in range(TIMINGS - 1)))
    rival = Rival(CLASSICAL, PASSES, taken, shape, refinable)

    price, values = found.price, found.spectrum.values
    parameters = {
        "kappa": Figure(float(values[0] / values[-1]), "ratio", "computed"),
        "frobenius_norm": Figure(math.hypot(*values) / float(values[0]), "ratio", "computed"),
    }
    note = f"finds one price, {price:.6g}, and no bound"
    if found.faults:
        note = (
            f"not a least-squares market: the measure {' and '.join(found.faults)}, so its price "
            f"of {price:.6g} may allow an arbitrage"
        )
    peak = max(map(abs, claims.ranges[0]))
    length = peak * float(np.linalg.norm(claims.values[0] / peak)) * found.norm
    quantum = _quantum(found, abs(price) / length if length else 0.0, rtol, settings.seed)
    return parameters, {
        CLASSICAL: replace(rival.usage, note=note),
        QUANTUM: rival.against(replace(quantum, note=quantum.note or note), exponent=0.0),
    }


def _classical(claims: Claims, threads: int) -> tuple[Fit, float]:
    """The classical solution, and the seconds that it took."""
    start = time.perf_counter()
    found = fit(claims, weighted=False)
    return found, time.perf_counter() - start


def _quantum(found: Fit, cosine: float, rtol: float, seed: int) -> Usage:
    """The cheaper of the plain and the preconditioned algorithm, in the default basis."""
    system = next(bases(found.assets(), "auto", seed)).system
    error = _POLYNOMIAL_SHARE * rtol * cosine
    if not abs(found.price) > found.error:
        return Usage(True, "refused", note="the least-squares price cannot be told from 0")
    plain = Inversion.within(system.kappa, error)
    # Shrinking the prices' direction until the solution has length kappa costs at most this factor.
    damped = Inversion.within(math.sqrt(2) * system.kappa, error)
    routes = (
        (plain, found.norm / system.unit(plain), 0),
        (damped, system.kappa * damped.scale, 1),
    )
    inversion, length, extra = min(routes, key=lambda route: route[0].degree / route[1])
    try:
        estimate = estimate_overlap(
            sampled((1 + length * cosine) / 2),
            np.random.default_rng(seed),
            failure=FAILURE_PROBABILITY,
            rtol=(1 - _POLYNOMIAL_SHARE) * rtol,
        )
    except ValueError as refusal:
        return Usage(True, "refused", note=str(refusal))
    hadamard = 1
    return Usage(
        quantum=True,
        queries=Figure(estimate.uses * inversion.degree, BLOCK_ENCODINGS, "estimated"),
        qubits=Figure(system.layout.qubits + extra + hadamard, "qubits", "estimated"),
    )


def _refused(why: str) -> tuple[dict[str, Figure], dict[str, Usage]]:
    return {}, {
        CLASSICAL: Usage(False, "refused", note=why),
        QUANTUM: Usage(True, "refused", note=why),
    }
