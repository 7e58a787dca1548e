"""The paper's formulas for its game, and its conditions for advantage."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qmart.core._results import Bound
from qmart.game import PaperSearch
from qmart.market._claims import Claims
from qmart.resources._race import ENTRY_READS, index_qubits
from qmart.resources._results import Condition, Figure, Usage

FAILURE_PROBABILITY = 0.01
COARSEST_RTOL = 0.5  # the theorems assume it
# A smaller share than this of the claim's largest payoff is rounding.
_ZERO = 1e-11


@dataclass(frozen=True)
class Pivoting:
    """What the paper's comparison needs of a run of the quantum simplex method."""

    iterations: int
    kappa: float
    epsilon: float
    finished: bool


@dataclass(frozen=True)
class Theorems:
    """The quantities that the theorems are stated in.

    Attributes:
        assets: N.
        scenarios: K.
        quotes: The bids and asks, each a row of the game.
        held: The assets in the optimal hedge.
        rho: The claim's largest discounted payoff over its price.
        r: The hedge's 1-norm, once the claim and the payoffs are scaled to at most 1.
        rtol: Epsilon.
    """

    assets: int
    scenarios: int
    quotes: int
    held: int
    rho: float
    r: float
    rtol: float

    @classmethod
    def of(cls, claims: Claims, exact: Bound, rtol: float) -> Theorems:
        market, peak = claims.market, max(map(abs, claims.ranges[0]))
        if exact.hedge is None or exact.measure is None:
            raise ValueError(
                f"nothing hedges the claim, so its {exact.side} bound is infinite and there is no "
                "price to estimate resources for"
            )
        largest_value = exact.measure.mass * peak
        if abs(exact.price) <= _ZERO * largest_value or not largest_value:
            raise ValueError(f"the {exact.side} bound is 0, so no number of queries meets an rtol")
        summary = market.source.summary
        sizes = np.maximum(summary.high, -summary.low)
        return cls(
            *market.shape,
            quotes=int(np.isfinite(market.bid).sum() + np.isfinite(market.ask).sum()),
            held=int((np.abs(exact.hedge) * sizes > _ZERO * peak).sum()),
            rho=max(largest_value / abs(exact.price), 1.0),
            r=float(np.abs(exact.hedge).sum() * sizes.max()) / peak,
            rtol=rtol,
        )

    @property
    def hardness(self) -> float:
        """``(r + 1) rho / epsilon``: squared in the classical game, cubed in the quantum one."""
        return (self.r + 1) * self.rho / self.rtol

    @property
    def _roots(self) -> float:
        return math.sqrt(self.assets) + math.sqrt(self.scenarios)

    @property
    def _search(self) -> PaperSearch:
        shape = self.quotes + 3, self.scenarios + 2
        return PaperSearch(*shape, self.rtol / self.rho, self.r, FAILURE_PROBABILITY)

    def classical_game(self) -> Usage:
        """Algorithm 1's steps, each of which reads a row and a column."""
        reads = float(self._search.steps) * (self.assets + self.scenarios)
        return Usage(quantum=False, queries=Figure(reads, ENTRY_READS, "estimated"))

    def quantum_game(self) -> Usage:
        """The same steps, each at the theorem's price for two Gibbs states."""
        search = self._search
        reads = float(search.steps) * self._roots * self.hardness
        qubits = index_qubits(search.rows) + index_qubits(search.columns) + 1
        return Usage(
            quantum=True,
            queries=Figure(reads, ENTRY_READS, "estimated"),
            qubits=Figure(qubits, "qubits", "estimated"),
        )

    def conditions(self, pivoting: Pivoting | None) -> dict[str, Condition]:
        return {
            "quantum_game": self._quantum_game_wins(),
            "sparse_hedge": self._hedge_is_sparse(),
            "quantum_simplex": self._simplex_wins(pivoting),
        }

    def _quantum_game_wins(self) -> Condition:
        n, h = self.assets, self.hardness
        right = self.rtol * (n + self.scenarios) / (self.rho * self._roots)
        # The larger root of N + K = h (sqrt N + sqrt K), a quadratic in sqrt K.
        discriminant = h * h + 4 * (h * math.sqrt(n) - n)
        root = (h + math.sqrt(discriminant)) / 2 if discriminant > 0 else 1.0
        return Condition(
            "the paper's quantum game beats its classical game",
            "r + 1 <= rtol (N + K) / (rho (sqrt N + sqrt K))",
            Figure(self.r + 1, "ratio", "computed"),
            Figure(right, "ratio", "estimated"),
            self.r + 1 <= right,
            Figure(root * root, "scenarios", "estimated"),
        )

    def _hedge_is_sparse(self) -> Condition:
        right = self.rtol * math.sqrt(self.assets + self.scenarios) / self.rho
        needed = (self.held * self.rho / self.rtol) ** 2 - self.assets
        return Condition(
            "the same, as the paper's theorem words it",
            "assets held <= rtol sqrt(N + K) / rho",
            Figure(self.held, "assets", "counted"),
            Figure(right, "assets", "estimated"),
            self.held <= right,
            Figure(max(needed, 1.0), "scenarios", "estimated"),
        )

    def _simplex_wins(self, run: Pivoting | None) -> Condition:
        # The paper prints the price where its own theorem has rho.
        game = self._roots * self.hardness**3
        left, holds = None, None
        if run is not None:
            search = math.sqrt(self.assets * self.scenarios) / run.epsilon
            simplex = run.iterations * run.kappa * search
            left = Figure(simplex, "queries", "estimated", None if run.finished else "at least")
            holds = simplex <= game if run.finished or simplex > game else None
        return Condition(
            "the quantum simplex beats the paper's quantum game",
            "T basis_kappa sqrt(N K) / epsilon <= (sqrt N + sqrt K) ((r + 1) rho / rtol)^3",
            left,
            Figure(game, "queries", "estimated"),
            holds,
        )
