"""Where the scenarios are kept, and the few things that a solver asks of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmart._native import scan
from qmart.market.arrays import Floats, Indices, spell
from qmart.market.machine import usable_processors

# Products of two payoffs, and sums of very many, must stay finite.
LARGEST = 1e150


class Summary(NamedTuple):
    """Each asset's least, greatest and mean payoff, and the scenarios where the extremes are."""

    low: Floats
    high: Floats
    mean: Floats
    extremes: Indices


class Shortfall(NamedTuple):
    """Where a hedge pays less than a claim.

    Attributes:
        absolute: The most that it falls short by; negative if it never does.
        relative: The most as a share of the scenario's size, ``scales @ abs(payoffs)``.
        scenarios: The relatively worst scenario in each of some equal stretches.
    """

    absolute: float
    relative: float
    scenarios: Indices


def summarise(matrix: Floats, what: str) -> Summary:
    """Read ``matrix`` once, and name its first entry that is no usable number."""
    (low, high, mean), extremes = scan.summarise(np.atleast_2d(matrix), usable_processors())
    usable = np.isfinite(mean) & (low >= -LARGEST) & (high <= LARGEST)
    if not usable.all():
        row = () if matrix.ndim == 1 else (int(usable.argmin()),)
        place = (*row, int((np.abs(matrix[row]) <= LARGEST).argmin()))
        value = matrix[place]
        rule = f"at most {LARGEST:g} in size" if np.isfinite(value) else "finite"
        raise ValueError(
            f"{what}[{', '.join(map(str, place))}] is {spell(value)}; it must be {rule}"
        )
    return Summary(low, high, mean, extremes.ravel())


class ArraySource:
    """Payoffs in a C-ordered float64 matrix."""

    def __init__(self, payoffs: Floats) -> None:
        self.payoffs = payoffs
        self.summary = summarise(payoffs, "payoffs")

    def columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        """The payoffs in these scenarios, with a row for each scenario."""
        return scan.gather(self.payoffs, scenarios, threads)

    def scan(
        self,
        probes: Sequence[tuple[Floats, Floats, float]],
        scales: Floats,
        stretches: int,
        threads: int,
    ) -> list[Shortfall]:
        """One pass for ``factor * claim - hedge @ payoffs`` of each ``(hedge, claim, factor)``."""
        found = scan.scan(self.payoffs, probes, scales, stretches, threads)
        return [Shortfall(*shortfall) for shortfall in found]
