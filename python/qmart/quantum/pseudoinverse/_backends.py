"""The simulators by name, and the runs that each must refuse."""

from __future__ import annotations

from importlib import import_module
from typing import cast

from qmart.base._machine import memory_limit
from qmart.quantum.pseudoinverse._polynomial import MOST_DEGREE, Inversion
from qmart.quantum.pseudoinverse._system import System
from qmart.quantum.pseudoinverse._transformation import Backend, UnrunnableError

_MOST_DEGREES = {"native": MOST_DEGREE, "subspace": MOST_DEGREE, "qsim": 2_001}
BACKENDS = ("numpy", *_MOST_DEGREES)
# What phase factors usually miss their polynomial by. The true figure is known once they are found.
_PHASE_ROUNDING = 1e-13


def simulator(name: str) -> Backend:
    """The back end of this name, imported when it is first used."""
    return cast("Backend", import_module(f"qmart.quantum.pseudoinverse._{name}_backend"))


def require_feasible(name: str, system: System, inversion: Inversion, resolution: float) -> None:
    """Refuse a run past a back end's degree, its memory or its precision, and name another.

    Args:
        name: The back end.
        system: What it is to solve.
        inversion: Its polynomial, whose phases are not needed yet.
        resolution: The most rounding error that the amplitudes may have.
    """
    if obstacle := _obstacle(name, system, inversion, resolution):
        others = (other for other in ("native", "subspace") if other != name)
        able = (other for other in others if not _obstacle(other, system, inversion, resolution))
        raise UnrunnableError(
            f"backend {name!r} {obstacle}; backend {next(able, 'numpy')!r} would serve"
        )


def _obstacle(name: str, system: System, inversion: Inversion, resolution: float) -> str | None:
    if inversion.degree > _MOST_DEGREES[name]:
        return (
            f"takes a degree of at most {_MOST_DEGREES[name]:,}, but kappa = {inversion.kappa:.4g} "
            f"needs {inversion.degree:,}"
        )
    backend, layout = simulator(name), system.layout
    if (needed := backend.memory(layout)) > (limit := memory_limit()):
        return (
            f"needs {needed / 2**30:.3g} GiB of memory for {layout.qubits} qubits, but this "
            f"process may use {limit / 2**30:.3g} GiB"
        )
    rounding = backend.precision(layout, inversion.degree) + system.cancellation(inversion.degree)
    if (rounding := rounding + _PHASE_ROUNDING) > resolution:
        numbers = "complex64" if name == "qsim" else "complex128"
        return (
            f"rounds amplitudes by {rounding:.1e} in {numbers}, but needs {resolution:.1e} here, "
            f"so rtol (or atol, for a price near zero) must be {rounding / resolution:.3g} times "
            "as large"
        )
    return None
