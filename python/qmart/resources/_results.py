"""What `estimate_resources` returns: plain frozen values that pickle."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from qmart.core._results import Side

Source = Literal["counted", "estimated", "measured", "computed"]
Limit = Literal["at least", "at most"]
Outcome = Literal["done", "limit", "refused"]


@dataclass(frozen=True)
class Figure:
    """A number that says what it is. It prints as ``at least 4.72e+04 scenario reads (counted)``.

    Attributes:
        value: The number.
        unit: What it is a number of; ``"ratio"`` if nothing.
        source: ``"counted"`` in a run, ``"estimated"`` from a formula, ``"measured"`` by the clock,
            or ``"computed"`` from the market.
        limit: ``"at least"`` or ``"at most"`` if it rests on a run that time cut short.
    """

    value: float
    unit: str
    source: Source
    limit: Limit | None = None

    def __str__(self) -> str:
        limit = f"{self.limit} " if self.limit else ""
        unit = "" if self.unit == "ratio" else f" {self.unit}"
        return f"{limit}{self.value:.3g}{unit} ({self.source})"


@dataclass(frozen=True)
class Usage:
    """What one method spends on the claim. A figure that does not apply is ``None``.

    Attributes:
        quantum: Whether it is a quantum algorithm.
        status: ``"done"``; ``"limit"`` if it stopped short; ``"refused"`` if it has no figures.
        queries: Its accesses to the payoffs.
        seconds: A classical method's time on this computer. A simulation's is never given.
        qubits: Logical qubits for indices and flags. Arithmetic, counters and memory need more.
        rival: The classical method that the next two figures are against.
        break_even: The time of one query at which the two would finish together.
        crossover: The scenarios beyond which it makes fewer reads than its rival, were this market
            refined. It is infinite if more scenarios would change nothing.
        note: What a reader should know, or why it refused.
    """

    quantum: bool
    status: Outcome = "done"
    queries: Figure | None = None
    seconds: Figure | None = None
    qubits: Figure | None = None
    rival: str | None = None
    break_even: Figure | None = None
    crossover: Figure | None = None
    note: str | None = None


@dataclass(frozen=True)
class Condition:
    """One of the paper's conditions for advantage, ``left <= right``, with hidden factors of 1.

    Attributes:
        question: What it decides.
        formula: The inequality.
        left: Its left side.
        right: Its right side.
        holds: Whether it is met; ``None`` if it rests on a run that did not finish.
        crossover: The scenarios from which it would hold, if more of them can make it hold.
    """

    question: str
    formula: str
    left: Figure | None
    right: Figure | None
    holds: bool | None
    crossover: Figure | None = None


@dataclass(frozen=True)
class Resources:
    """What each method spends on one bound of one claim.

    Attributes:
        side: Which bound.
        price: That bound, from the exact solver.
        rtol: The error allowed, relative to it (the paper's epsilon).
        assets: The number of assets (N in the formulas).
        scenarios: The number of scenarios (K).
        parameters: A `Figure` for each of these that could be found. ``rho`` is the claim's largest
            discounted payoff over the bound; on a chain it depends on where the listed scenarios
            end. ``r`` is the hedge's 1-norm, with the claim and the payoffs scaled to at most 1.
            ``kappa`` and ``frobenius_norm`` are the payoffs' condition number, and their Frobenius
            norm over their spectral norm, once each row has length 1; their product is least
            squares' ``kappa_before``. ``basis_kappa`` is the largest condition number of a basis
            that the quantum simplex met.
        methods: Each method's `Usage`, by name.
        conditions: Each `Condition` of the paper, by name.
    """

    side: Side
    price: float
    rtol: float
    assets: int
    scenarios: int
    parameters: dict[str, Figure]
    methods: dict[str, Usage]
    conditions: dict[str, Condition]
