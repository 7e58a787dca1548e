"""Where the scenarios are kept, and the few things that a solver asks of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from qmart._native import scan
from qmart.base._arrays import Floats, Indices, read_only, spell
from qmart.base._machine import usable_processors
from qmart.base._tolerances import PROBABILITY_SUM
from qmart.core._protocols import WHOLE, Shortfall, Stripe

# Products of two payoffs, and sums of very many, must stay finite.
LARGEST = 1e150

_BLOCK_ENTRIES = 2**25

Result = TypeVar("Result")


class Summary(NamedTuple):
    """Each asset's least, greatest and mean payoff, and the scenarios where the extremes are."""

    low: Floats
    high: Floats
    mean: Floats
    extremes: Indices


class Block(NamedTuple):
    """Some consecutive scenarios in memory, and the threads that may work on them.

    Each row of ``payoffs`` is contiguous. ``probabilities`` is ``None`` unless it was asked for and
    the market has some.
    """

    scenarios: slice
    payoffs: Floats
    probabilities: Floats | None
    claims: Sequence[Floats]
    threads: int

    def fold(
        self, job: Callable[[Block], Result], merge: Callable[[Result, Result], Result], width: int
    ) -> Result:
        """What ``job`` makes of each stretch of ``width`` scenarios, merged in order."""
        first, size = self.scenarios.start, self.payoffs.shape[1]

        def part(some: slice) -> Block:
            chances = None if self.probabilities is None else self.probabilities[some]
            where = slice(first + some.start, first + some.stop)
            claims = [claim[some] for claim in self.claims]
            return Block(where, self.payoffs[:, some], chances, claims, self.threads)

        parts = (part(slice(at, min(at + width, size))) for at in range(0, size, width))
        return reduce(merge, map(job, parts))


def summarise(matrix: Floats, what: str, threads: int | None = None) -> Summary:
    """Read ``matrix`` once, and name its first entry that is no usable number."""
    stream = scan.Stream.stored(np.atleast_2d(matrix), 0)
    (low, high, mean), extremes = stream.summarise(0, threads or usable_processors())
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


def require_probabilities(summary: Summary, scenarios: int, *, any_sum: bool = False) -> float:
    """Check the summary of some probabilities, and return what they must be divided by."""
    if summary.low[0] < 0:
        k = summary.extremes[0]
        raise ValueError(f"probabilities[{k}] is {spell(summary.low[0])}; it cannot be negative")
    total = float(summary.mean[0] * scenarios)
    if any_sum and total > 0:
        return total
    if abs(total - 1) > PROBABILITY_SUM:
        raise ValueError(f"probabilities sum to {total:.9g}, but must sum to 1")
    return 1.0


class ArraySource:
    """Payoffs in a C-ordered float64 matrix."""

    def __init__(self, payoffs: Floats, probabilities: Floats | None = None) -> None:
        self.payoffs, self.probabilities = payoffs, probabilities
        self.summary = summarise(payoffs, "payoffs")

    def shown_payoffs(self) -> Floats:
        """What users see as the market's payoffs."""
        return read_only(self.payoffs)

    def shown_probabilities(self) -> Floats | None:
        """What users see as its probabilities."""
        return None if self.probabilities is None else read_only(self.probabilities)

    def columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        """The payoffs in these scenarios, with a row for each scenario."""
        return scan.gather(self.payoffs, scenarios, threads)

    def scan(
        self,
        probes: Sequence[tuple[Floats, Floats | None, float]],
        scales: Floats,
        stretches: int,
        threads: int,
        stripe: Stripe = WHOLE,
    ) -> list[Shortfall]:
        """One pass for ``factor * claim - hedge @ payoffs`` of each ``(hedge, claim, factor)``."""
        assets, scenarios = self.payoffs.shape
        stream = scan.Stream.stored(self.payoffs, 0)
        rows, asked = count(assets), []
        for hedge, claim, factor in probes:
            if claim is not None:  # else the factor is 0, and any row will do
                stream.add_stored(claim)
            asked.append((hedge, 0 if claim is None else next(rows), factor))
        found = stream.scan(
            asked, scales, -(-scenarios // (stretches * stripe.every)), threads, stripe
        )
        return [Shortfall(absolute, relative, worst) for absolute, relative, worst, _ in found]

    def fold(
        self,
        job: Callable[[Block], Result],
        merge: Callable[[Result, Result], Result],
        claims: Sequence[Floats],
        *,
        weighted: bool,
        threads: int,
    ) -> Result:
        """What ``job`` makes of each block of scenarios, merged in order."""
        assets, scenarios = self.payoffs.shape
        prior = self.probabilities if weighted else None
        whole = Block(slice(0, scenarios), self.payoffs, prior, claims, threads)
        return whole.fold(job, merge, max(1, _BLOCK_ENTRIES // assets))
