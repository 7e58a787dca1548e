"""The native state vector against qsim, on one singular value transformation."""

from itertools import product

import pytest

from benchmarks.harness import Baseline, Target
from qmart.base._machine import usable_processors
from qmart.benchmarks._markets import calm_call
from qmart.benchmarks._simulators import Simulators

FUSIONS = (2, 3, 4, 5)


@pytest.mark.parametrize("power", [20, 22])
def test_native_against_qsim(race, small, power):
    """qsim is not charged for compiling its circuit, and works in half the precision."""
    simulators = Simulators(calm_call(2 ** (power - 14 if small else power)))
    native = simulators.state_vector()
    processors = usable_processors()
    thread_counts = {processors, max(processors // 2, 1)}
    tunings = product(thread_counts, FUSIONS[:1] if small else FUSIONS)
    variants = [simulators.qsim(*tuning).run for tuning in tunings]
    race(
        f"transformation, K = 2^{power}",
        lambda: native.run().amplitudes,
        Baseline("qsim", variants, Target(at_least=3)),
        rtol=1e-4,
        rounds=4,
        detail=f"degree {simulators.transformation.degree}",
    )
