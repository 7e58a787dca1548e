"""A quantum algorithm's queries, set against the classical method that it has to beat."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from qmart.resources._results import Figure, Usage

SCENARIO_READS = "scenario reads"
ENTRY_READS = "entry reads"
BLOCK_ENCODINGS = "block-encoding calls"
LINEAR_SOLVES = "linear solves"


@dataclass(frozen=True)
class Rival:
    """A classical run whose reads grow in proportion to the scenarios.

    Attributes:
        name: The method.
        passes: Its passes over the payoffs.
        seconds: Its time.
        shape: The market's assets and scenarios.
        refinable: Whether more scenarios could change the answer.
    """

    name: str
    passes: int
    seconds: float
    shape: tuple[int, int]
    refinable: bool

    @property
    def reads(self) -> int:
        return self.passes * self.shape[1]

    @property
    def usage(self) -> Usage:
        return Usage(
            quantum=False,
            queries=Figure(self.reads, SCENARIO_READS, "counted"),
            seconds=Figure(self.seconds, "seconds", "measured"),
        )

    def against(self, usage: Usage, exponent: float) -> Usage:
        """``usage`` set against this rival, if its queries grow as ``K^exponent``.

        A block-encoding call or a linear solve is charged as one scenario read, which favours the
        quantum side.
        """
        if usage.queries is None or not usage.queries.value:
            return usage
        assets, scenarios = self.shape
        queries, cut_short = usage.queries.value, usage.status == "limit"
        reads = queries / (assets + 1) if usage.queries.unit == ENTRY_READS else queries
        crossover = scenarios * (reads / self.reads) ** (1 / (1 - exponent))
        if not self.refinable and crossover > scenarios:
            crossover = math.inf
        at_least = cut_short and crossover < math.inf
        return replace(
            usage,
            rival=self.name,
            break_even=Figure(
                self.seconds / queries,
                "seconds a query",
                "estimated",
                "at most" if cut_short else None,
            ),
            crossover=Figure(crossover, "scenarios", "estimated", "at least" if at_least else None),
        )


def index_qubits(size: int) -> int:
    """The qubits of a register that tells ``size`` things apart."""
    return max((size - 1).bit_length(), 1)
