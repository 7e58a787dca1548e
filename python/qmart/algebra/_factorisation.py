"""QR factorisation of the payoffs, one block of scenarios at a time.

With S' = QR, the small factor R holds every length and angle among the assets, and Q is never
formed. The Gram matrix SS' holds them too, but loses half the digits.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._threads import hold_new_blas
from qmart.base._tolerances import NUMERICAL_RANK

# An earlier asset is preferred unless it adds this much less to the span than the best one would.
_PIVOT_THRESHOLD = 1e-4
_BLOCK_ENTRIES = 2**16  # stays in cache
_PANEL = 16


def scenario_blocks(assets: int, scenarios: int) -> Iterator[slice]:
    """Consecutive ranges of scenarios, each wide enough to outweigh the factor carried along."""
    width = max(_BLOCK_ENTRIES // assets, 8 * assets)
    return (slice(start, start + width) for start in range(0, scenarios, width))


def triangular_factor(blocks: Iterable[Floats], assets: int) -> Floats:
    """R with R'R = SS', where S is the ``(assets, any)`` ``blocks`` side by side.

    Column i of R stands for asset i: any least-squares question about some of the assets has the
    same answer on those columns of R. To weight the scenarios, or add a claim as a row, do so to
    each block.
    """
    from scipy.linalg.lapack import dgeqrt

    hold_new_blas()
    factor = np.empty((0, assets))
    for block in blocks:
        stacked = np.empty((len(factor) + block.shape[1], assets), order="F")
        stacked[: len(factor)] = factor
        stacked[len(factor) :] = block.T
        reflected, _, _ = dgeqrt(min(_PANEL, *stacked.shape), stacked, overwrite_a=True)
        factor = np.triu(reflected[:assets])
    if not np.isfinite(factor).all():
        raise ValueError("the payoffs are too large to factorise; quote them in larger units")
    return factor


def weighted_factor(payoffs: Floats, column_weights: Floats | None) -> Floats:
    """The `triangular_factor` of the payoffs with each column multiplied by its weight."""
    blocks = (
        payoffs[:, k] if column_weights is None else payoffs[:, k] * column_weights[k]
        for k in scenario_blocks(*payoffs.shape)
    )
    return triangular_factor(blocks, len(payoffs))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The singular value decomposition of the payoffs with every row scaled to length 1.

    The scaling makes the rank independent of each asset's units.

    Attributes:
        lengths: Each row's length before scaling; 1 for an asset that pays nothing.
        directions: The left singular vectors, ``(assets, rank)``.
        values: The singular values above rounding, largest first.
    """

    lengths: Floats
    directions: Floats
    values: Floats

    @classmethod
    def of(cls, factor: Floats) -> Spectrum:
        """From columns of a `triangular_factor`."""
        lengths = np.hypot.reduce(factor, axis=0, initial=0.0)
        lengths[lengths == 0] = 1.0
        directions, values, _ = np.linalg.svd((factor / lengths).T, full_matrices=False)
        kept = values > NUMERICAL_RANK * values.max(initial=0.0)
        return cls(lengths, directions[:, kept], values[kept])

    @property
    def rank(self) -> int:
        return len(self.values)

    def independent_assets(self) -> Indices:
        """``rank`` assets that span the rest, taken from the top where there is a choice."""
        remainder = self.directions.copy()
        chosen = np.empty(self.rank, dtype=np.int64)
        for step in range(self.rank):
            novelty = np.linalg.norm(remainder, axis=1)
            asset = chosen[step] = np.argmax(novelty > _PIVOT_THRESHOLD * novelty.max())
            direction = remainder[asset] / novelty[asset]
            remainder -= np.outer(remainder @ direction, direction)
        return np.sort(chosen)

    def pricing_portfolio(self, prices: Floats) -> Floats:
        """The portfolio y whose payoff ``y @ S`` is the shortest q with ``S q = prices``.

        If no q has those prices, q fits them best in the scaled rows.
        """
        coordinates = (prices / self.lengths) @ self.directions / self.values**2
        return self.directions @ coordinates / self.lengths
