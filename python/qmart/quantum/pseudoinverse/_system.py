"""A linear system in the form that the singular value transformation solves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from qmart.algebra._factorisation import Spectrum, weighted_factor
from qmart.base._arrays import Floats
from qmart.quantum.pseudoinverse._polynomial import Inversion
from qmart.quantum.pseudoinverse._transformation import Layout, Transformation


@dataclass(frozen=True, eq=False)
class Assets:
    """Find the shortest x with ``(payoffs * column_weights) @ x = prices``.

    Attributes:
        payoffs: ``(assets, scenarios)``, with no row of zeros.
        column_weights: ``None`` stands for all ones.
        prices: The right-hand side, not all zero.
        peaks: The greatest size of each asset's payoff.
        factor: The `triangular_factor` of the weighted payoffs.
        spectrum: The factor's.
    """

    payoffs: Floats
    column_weights: Floats | None
    prices: Floats
    peaks: Floats
    factor: Floats
    spectrum: Spectrum

    @classmethod
    def of(cls, payoffs: Floats, prices: Floats, column_weights: Floats | None = None) -> Assets:
        """Read the payoffs for the rest."""
        factor, peaks = weighted_factor(payoffs, column_weights), np.abs(payoffs).max(axis=1)
        return cls(payoffs, column_weights, prices, peaks, factor, Spectrum.of(factor))

    @property
    def span(self) -> Floats:
        """Independent portfolios, orthonormal as holdings of assets of length 1.

        They leave out the portfolios that pay nothing. So where the prices of redundant assets
        disagree, any combination of them is priced as the best fit to all the assets prices it.
        """
        lengths, directions = self.spectrum.lengths, self.spectrum.directions
        redundant = self.spectrum.rank < len(lengths)
        return (directions.T if redundant else np.eye(len(lengths))) / lengths

    def system(self, portfolios: Floats | None = None) -> System:
        """With these combinations of `span` as its rows, or else with the assets themselves."""
        spectrum = self.spectrum
        if portfolios is None:
            portfolios = np.eye(len(self.prices))
        else:
            spectrum = Spectrum.of(self.factor @ portfolios.T)
        complete = spectrum.rank == self.spectrum.rank
        kappa = math.sqrt(len(portfolios)) / float(spectrum.values[-1]) if complete else math.inf
        portfolios = portfolios / spectrum.lengths[:, None]
        return System(self, portfolios, portfolios @ self.prices, spectrum, kappa)


@dataclass(frozen=True, eq=False)
class System:
    """The same problem, with portfolios of the assets as the rows that are encoded.

    The algorithm must be told how small a singular value can be, and here that comes from a
    classical factorisation. The solution does not.

    Attributes:
        assets: The problem.
        portfolios: ``(rows, assets)``. Each one's weighted payoff has length 1.
        prices: Of the portfolios.
        spectrum: Of their weighted payoffs.
        kappa: One over the least singular value, other than zero, of the encoded block.
        damping: Below 1, the block-encoding shrinks the direction of the prices by this factor.

    Example:
        >>> from qmart.quantum.pseudoinverse import _native_backend as native_backend
        >>> system = Assets.of(np.array([[2.0, 1], [1, -1]]), np.array([4.0, -1])).system()
        >>> inversion = Inversion.within(system.kappa, 1e-8)
        >>> outcome = native_backend.run(system.transformation(inversion))
        >>> (outcome.amplitudes * system.unit(inversion)).round(6)
        array([1., 2.])
    """

    assets: Assets
    portfolios: Floats
    prices: Floats
    spectrum: Spectrum
    kappa: float
    damping: float = 1.0

    @property
    def layout(self) -> Layout:
        return Layout(len(self.prices), self.assets.payoffs.shape[1], self.damping < 1)

    def preconditioned(self) -> System:
        """The same solution with a success probability that does not fall as kappa grows.

        This is Low and Su's block preconditioning. Shrinking the direction of the prices
        lengthens the output by as much. It is halved for as long as kappa at most doubles.
        """
        directions = self.spectrum.directions
        # Shrinking a direction that leaves the range of the matrix would move the solution.
        coordinates = self.prices @ directions
        state = coordinates / math.hypot(*coordinates)
        block = np.diag(self.spectrum.values) / math.sqrt(len(self.prices))
        best = replace(self, prices=directions @ coordinates)
        while True:
            damping = best.damping / 2
            damped = block - (1 - damping) * np.outer(state, state @ block)
            kappa = 1 / float(np.linalg.svd(damped, compute_uv=False)[-1])
            if kappa > 2 * self.kappa:
                return best
            best = replace(best, damping=damping, kappa=kappa)

    def transformation(self, inversion: Inversion) -> Transformation:
        assets, state = self.assets, self.prices / math.hypot(*self.prices)
        return Transformation(
            assets.payoffs,
            self.portfolios,
            assets.column_weights,
            state,
            inversion.phases,
            self.damping,
        )

    def unit(self, inversion: Inversion) -> float:
        """What an output amplitude of 1 stands for in x."""
        length = math.hypot(*self.prices)
        return length * self.damping / (inversion.scale * math.sqrt(len(self.prices)))

    def cancellation(self, degree: int) -> float:
        """The error in the output from rounding, where a portfolio's legs nearly cancel."""
        legs = np.abs(self.portfolios) @ self.assets.spectrum.lengths
        return float(np.finfo(np.float64).eps * (degree + 1) * max(legs.max() - 1, 0.0))
