"""A linear system in the form that the singular value transformation solves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from qmart.market.arrays import Floats
from qmart.market.factorisation import Spectrum, weighted_factor
from qmart.quantum.pseudoinverse.polynomial import Inversion
from qmart.quantum.pseudoinverse.transformation import Layout, Transformation


@dataclass(frozen=True, eq=False)
class System:
    """Find the shortest x with ``(payoffs * column_weights) @ x = prices``.

    The algorithm must be told how small a singular value can be, and here that comes from a
    classical factorisation. The solution does not.

    Attributes:
        payoffs: ``(assets, scenarios)``, with no row of zeros.
        column_weights: ``None`` stands for all ones.
        prices: The right-hand side, not all zero.
        spectrum: Of the weighted payoffs.
        damping: Below 1, the block-encoding shrinks the direction of the prices by this factor.
        kappa: One over the least singular value, other than zero, of the encoded block.

    Example:
        >>> from qmart.quantum.pseudoinverse import subspace_backend
        >>> system = System.of(np.array([[2.0, 1], [1, -1]]), np.array([4.0, -1]))
        >>> inversion = Inversion.within(system.kappa, 1e-8)
        >>> outcome = subspace_backend.run(system.transformation(inversion))
        >>> (outcome.amplitudes * system.unit(inversion)).round(6)
        array([1., 2.])
    """

    payoffs: Floats
    column_weights: Floats | None
    prices: Floats
    spectrum: Spectrum
    kappa: float
    damping: float = 1.0

    @classmethod
    def of(
        cls,
        payoffs: Floats,
        prices: Floats,
        column_weights: Floats | None = None,
        spectrum: Spectrum | None = None,
    ) -> System:
        """The system, factorised unless its ``spectrum`` is already known."""
        spectrum = spectrum or Spectrum.of(weighted_factor(payoffs, column_weights))
        kappa = math.sqrt(len(payoffs)) / float(spectrum.values[-1])
        return cls(np.ascontiguousarray(payoffs), column_weights, prices, spectrum, kappa)

    @property
    def layout(self) -> Layout:
        return Layout(*self.payoffs.shape)

    def preconditioned(self) -> System:
        """The same solution with a success probability that does not fall as kappa grows.

        This is Low and Su's block preconditioning. Shrinking the direction of the prices
        lengthens the output by as much. It is halved for as long as kappa at most doubles.
        """
        lengths, directions = self.spectrum.lengths, self.spectrum.directions
        # Shrinking a direction that leaves the range of the matrix would move the solution.
        coordinates = (self.prices / lengths) @ directions
        state = coordinates / math.hypot(*coordinates)
        block = np.diag(self.spectrum.values) / math.sqrt(len(lengths))
        best = replace(self, prices=directions @ coordinates * lengths)
        while True:
            damping = best.damping / 2
            damped = block - (1 - damping) * np.outer(state, state @ block)
            kappa = 1 / float(np.linalg.svd(damped, compute_uv=False)[-1])
            if kappa > 2 * self.kappa:
                return best
            best = replace(best, damping=damping, kappa=kappa)

    def transformation(self, inversion: Inversion) -> Transformation:
        factors = 1 / self.spectrum.lengths
        state = self.prices * factors / self._price_length
        return Transformation(self.payoffs, factors, self.column_weights, state, inversion.phases)

    def unit(self, inversion: Inversion) -> float:
        """What an output amplitude of 1 stands for in x."""
        return self._price_length * self.damping / (inversion.scale * math.sqrt(len(self.prices)))

    @property
    def _price_length(self) -> float:
        return math.hypot(*(self.prices / self.spectrum.lengths))
