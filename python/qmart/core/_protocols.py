"""Every point at which the solver can be extended.

A market is anything whose ``formulate(claims)`` gives a `Problem`, for one claim or a list of any
length. All is said of upper bounds: a lower bound is minus the upper bound of the opposite claim. A
*column* is one outcome, such as a scenario or a whole law. A measure is a weight on each of a few.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.core._errors import ArbitrageError
from qmart.core._measure import Measure
from qmart.core._quotes import Quotes
from qmart.core._results import Arbitrage, Bound
from qmart.core._settings import Settings
from qmart.core._trades import PriceList

# Numbers, from 0 up, that stand for columns. Only their oracle knows what they mean.
Keys = Indices
NO_KEYS: Keys = np.empty(0, np.int64)
MasterStatus = Literal["running", "optimal", "infeasible", "unbounded", "stalled"]


class Target(NamedTuple):
    """``factor`` times a claim: 1 for its upper bound, -1 for its lower, 0 for no claim."""

    claim: int
    factor: float


NO_CLAIM = Target(0, 0.0)
# Holding a portfolio against a target that is owed.
Probe = tuple[Floats, Target]


class Stripe(NamedTuple):
    """One in ``every`` run of listed columns, from the run ``first`` on."""

    every: int = 1
    first: int = 0


WHOLE = Stripe()


class Shortfall(NamedTuple):
    """Proven limits, over every column, on how much less a portfolio pays than its target.

    Attributes:
        absolute: In cash; negative if it always pays more.
        relative: As a share of the column's size, ``quotes.scales @ abs(payoffs)``.
        keys: Some columns in which it falls shortest. These have the greatest reduced costs.
        cushion: A portfolio that makes it up, if the oracle has found one on the way.
    """

    absolute: float
    relative: float
    keys: Keys = NO_KEYS
    cushion: Floats | None = None


class PartialPricing(Protocol):
    """Looking for columns among some of a long list. This proves nothing."""

    @property
    def size(self) -> int:
        """The length of the list."""

    def scan_stripe(self, probes: Sequence[Probe], stripe: Stripe) -> list[Shortfall]:
        """As `Oracle.scan`, on these columns alone."""


class Oracle(Protocol):
    """The outcomes of a market and its claims, which need not be finite in number."""

    @property
    def quotes(self) -> Quotes:
        """What the assets cost."""

    @property
    def ranges(self) -> Sequence[tuple[float, float]]:
        """Each claim's least and greatest payoff."""

    def start(self) -> Keys:
        """Columns to begin with."""

    def columns(self, keys: Keys) -> Floats:
        """The assets' payoffs, with a row for each key."""

    def asset_values(self, keys: Keys, weights: Floats) -> tuple[Floats, Floats]:
        """Each asset's value under these atoms; and the same sums, unsigned."""
        columns = self.columns(keys)
        return weights @ columns, weights @ np.abs(columns)

    def costs(self, target: Target, keys: Keys) -> Floats:
        """The target's payoff for each key."""

    def serve_any_target(self, keys: Keys) -> bool:
        """Whether `costs` holds for every target. One found for a claim may be for it alone."""
        return False

    def scan(self, probes: Sequence[Probe]) -> list[Shortfall]:
        """The pricing subproblem: where does each portfolio fall shortest? This is one *pass*."""

    def partial_pricing(self) -> PartialPricing | None:
        """Cheaper ways to find columns than a scan, if it has any."""
        return None

    def cover(self, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float] | None:
        """The portfolio topped up to a hedge, and the dual bound that this proves, if any."""

    def measure(self, keys: Keys, weights: Floats) -> Measure:
        """These weights as users get them."""

    def roughness(self, target: Target, bound: float) -> float:
        """How wide a bracket around this bound may be left, if the scans' limits are not tight."""
        return 0.0

    def greatest_gap(self, target: Target, bound: float) -> float:
        """The widest bracket around this bound that counts as closed, however large its hedge."""
        return math.inf

    def refusal(self, trade: Arbitrage) -> Exception:
        """What to raise for a trade that pays today, and loses in no column."""
        return ArbitrageError(replace(trade, _prices=PriceList.of(self.quotes)))


class Problem(Oracle, Protocol):
    """An oracle, with what the public functions ask beyond bounds. The defaults suit most."""

    @property
    def many(self) -> bool:
        """Whether the user passed a list of claims, and so expects one back."""

    def interior(self) -> Floats:
        """The assets' mean payoffs under a law that rules no outcome out."""

    def for_arbitrage(self) -> Problem | None:
        """Every outcome in which a riskless trade may not lose; ``None`` if there is no trade."""
        return self

    def expect(self, settings: Settings) -> None:
        """Take note of the accuracy that is wanted, if scans are not exact."""
        return

    def require_bounds(self, targets: Sequence[Target], settings: Settings) -> None:
        """Refuse a target that no measure gives a finite value, which no search could prove."""
        return

    def annotated(
        self, bounds: Sequence[Bound], targets: Sequence[Target], settings: Settings
    ) -> list[Bound]:
        """The bounds as users get them, with whatever they should know of this market."""
        prices = PriceList.of(self.quotes)
        return [replace(bound, _prices=prices) for bound in bounds]

    def qualified(self, trade: Arbitrage) -> Arbitrage:
        """Likewise a trade that loses in no column."""
        return replace(trade, _prices=PriceList.of(self.quotes))


class Master(Protocol):
    """Maximises ``costs @ q`` over weights ``q >= 0`` on some columns, within the quotes."""

    @property
    def status(self) -> MasterStatus:
        """It is "running" from any change until it has been solved."""

    @property
    def pivots(self) -> int:
        """The pivots made so far."""

    def copy(self) -> Self:
        """An independent master that resumes from the same basis."""

    def add(self, payoffs: Floats, costs: Floats, /) -> None:
        """Add a column for each row of ``payoffs``."""

    def set_costs(self, costs: Floats, /) -> None:
        """Replace the objective."""

    def portfolio(self) -> Floats:
        """The dual solution: the hedge, or the arbitrage where there is no measure."""

    def measure(self) -> tuple[Indices, Floats]:
        """The primal solution: the places of the columns that have weight, and their weights."""

    def ray(self) -> tuple[Indices, Floats]:
        """Likewise, weights that raise an unbounded objective without end."""
