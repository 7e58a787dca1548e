"""The native state vector against qsim, on one singular value transformation."""

from functools import partial
from itertools import product

import numpy as np
import pytest

from benchmarks.harness import Baseline, Target
from qmart.base._machine import usable_processors
from qmart.models import black_scholes
from qmart.quantum._qsim import final_state
from qmart.quantum.pseudoinverse import _native_backend as native_backend
from qmart.quantum.pseudoinverse._circuits import Circuits
from qmart.quantum.pseudoinverse._polynomial import Inversion
from qmart.quantum.pseudoinverse._transformation import Transformation

ERROR = 1e-3  # of the polynomial
STATE_ERROR = 1e-6  # lets qsim's circuit leave out what single precision could not show
FUSIONS = (2, 3, 4, 5)


def inversion_of_black_scholes(scenarios):
    market = black_scholes(spot=10, sigma=0.2, mu=0.05, scenarios=scenarios)
    plain = Transformation.of(market.payoffs, market.ask, np.zeros(1))
    rows = np.array([plain.row(0), plain.row(1)])
    kappa = np.sqrt(2 / np.linalg.eigvalsh(rows @ rows.T)[0])
    return Transformation.of(market.payoffs, market.ask, Inversion.within(kappa, ERROR).phases)


def on_qsim(circuit, qubits, scenarios, threads, fusion):
    state = final_state(circuit, qubits, threads=threads, fusion=fusion)
    return state[:scenarios].real.copy()


@pytest.mark.parametrize("power", [20, 22])
def test_native_against_qsim(race, small, power):
    """qsim is not charged for compiling its circuit, and works in half the precision."""
    scenarios = 2 ** (power - 14 if small else power)
    transformation = inversion_of_black_scholes(scenarios)
    circuits = Circuits(transformation, tolerance=STATE_ERROR)
    processors = usable_processors()
    thread_counts = {processors, max(processors // 2, 1)}
    variants = [
        partial(on_qsim, circuits.transformation, circuits.registers.qubits, scenarios, *tuning)
        for tuning in product(thread_counts, FUSIONS[:1] if small else FUSIONS)
    ]
    race(
        f"transformation, K = 2^{power}",
        lambda: native_backend.run(transformation, threads=processors).amplitudes,
        Baseline("qsim", variants, Target(at_least=3)),
        rtol=1e-4,
        rounds=4,
        detail=f"degree {transformation.degree}",
    )
