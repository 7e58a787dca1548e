"""One run of the transformation, as a simulator or a circuit needs it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from qmart.base._arrays import Floats
from qmart.base._caching import cached_property
from qmart.quantum.pseudoinverse._polynomial import MOST_DEGREE, Inversion
from qmart.quantum.pseudoinverse._system import System
from qmart.quantum.pseudoinverse._transformation import Transformation, UnrunnableError

if TYPE_CHECKING:
    import cirq


@dataclass(frozen=True, eq=False)
class Recipe:
    """A system, to be solved by a polynomial with this ``error``.

    Attributes:
        claim: Its state, of length 1; ``None`` if it pays nothing.
        assets_may_serve: Whether a circuit may encode the assets, if the rows have no short one.
    """

    system: System
    error: float
    claim: Floats | None
    assets_may_serve: bool = False

    @cached_property
    def inversion(self) -> Inversion:
        return Inversion.within(self.system.kappa, self.error)

    @property
    def transformation(self) -> Transformation:
        return self.system.transformation(self.inversion)

    @property
    def sensitivity(self) -> float:
        """An error in a row's state moves the solution by up to this many times as much."""
        return 3 * self.system.kappa + 1

    @property
    def tolerance(self) -> float:
        """The error allowed in a row's state."""
        return self.error / self.sensitivity

    def circuit(self, *, hadamard_test: bool) -> cirq.Circuit:
        from qmart.quantum.pseudoinverse._circuits import Circuits

        if hadamard_test and self.claim is None:
            raise ValueError("the claim pays nothing, so it has no state for a Hadamard test")
        claim = self.claim if hadamard_test else None
        try:
            circuits = Circuits(self.transformation, claim, self.tolerance)
        except UnrunnableError:
            if not self.assets_may_serve:
                raise
            plain = self.system.assets.system()
            plain = plain.preconditioned() if self.system.damping < 1 else plain
            other = replace(self, system=plain, assets_may_serve=False)
            if other.inversion.degree > MOST_DEGREE:
                raise
            return other.circuit(hadamard_test=hadamard_test)
        return circuits.hadamard_test if hadamard_test else circuits.transformation
