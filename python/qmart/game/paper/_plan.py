"""How many steps the paper's Algorithm 1 takes, worked out before it starts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal

from qmart.base._parameters import finite, not_negative, positive, whole

# The paper's theorems assume this of epsilon, and a coarser answer would say nothing.
COARSEST = 0.5
# The relative-error wrapper trusts an estimate that is this many times its own error.
TRUSTED = 3


@dataclass(frozen=True)
class PaperSearch:
    """One run of Algorithm 1: a bisection that plays a game of fixed length in each round.

    This is arithmetic alone, so it also sizes markets that are too large to build.

    Attributes:
        rows: Rows of the matrix F: 3, and one for each bid and each ask.
        columns: Columns of F: the scenarios and 2.
        epsilon: The error allowed, as a share of the claim's largest payoff.
        hedge_norm: The paper's r.
        failure_probability: The paper's delta: the most probability of a larger error.

    Example:
        >>> from qmart.game import PaperSearch
        >>> search = PaperSearch(7, 103, epsilon=0.1, hedge_norm=1, failure_probability=0.01)
        >>> search.rounds, search.steps_per_round
        (4, 2896613)
    """

    rows: int
    columns: int
    epsilon: float
    hedge_norm: float
    failure_probability: float

    def __post_init__(self) -> None:
        whole(self.rows, "rows", least=1)
        whole(self.columns, "columns", least=1)
        if positive(self.epsilon, "epsilon") > COARSEST:
            raise ValueError(f"epsilon must be at most {COARSEST}, not {self.epsilon!r}")
        not_negative(self.hedge_norm, "hedge_norm")
        checked_probability(self.failure_probability)

    @property
    def rounds(self) -> int:
        """Rounds of bisection, ``ceil(log2(1 / epsilon))``."""
        return math.ceil(-math.log2(self.epsilon))

    @property
    def game_accuracy(self) -> float:
        """The paper's epsilon', to which each game is solved, ``epsilon / (6 (r + 1))``."""
        return self.epsilon / (6 * (self.hedge_norm + 1))

    @property
    def step_size(self) -> float:
        """The paper's eta, ``epsilon' / 4``."""
        return self.game_accuracy / 4

    @property
    def steps_per_round(self) -> int:
        """The paper's T, ``ceil(16 ln(rows * columns * rounds / delta) / epsilon'^2)``."""
        logarithm = math.log(self.rows * self.columns * self.rounds)
        logarithm -= math.log(self.failure_probability)
        try:
            return math.ceil(16 * logarithm / self.game_accuracy**2)
        except (OverflowError, ZeroDivisionError):
            raise ValueError(
                f"epsilon {self.epsilon:.3g} with hedge_norm {self.hedge_norm:.3g} needs more "
                "than 1e308 steps"
            ) from None

    @property
    def steps(self) -> int:
        """Steps in all rounds. Each draws one Gibbs sample of the rows and one of the columns."""
        return self.rounds * self.steps_per_round


@dataclass(frozen=True)
class PaperPlan:
    """The runs of Algorithm 1 that one bound needs.

    Attributes:
        searches: One for an absolute error. For a relative error, the coarse searches that find
            the size of the price, and then the fine one, all at their worst.
    """

    searches: tuple[PaperSearch, ...]

    @property
    def steps(self) -> int:
        """Steps in all; exact for an absolute error, and an upper limit for a relative one."""
        return sum(search.steps for search in self.searches)

    @property
    def failure_probability(self) -> float:
        """The most probability that the answer misses its tolerance."""
        return sum(search.failure_probability for search in self.searches)

    def __str__(self) -> str:
        last, coarse = self.searches[-1], len(self.searches) - 1
        sizing = f"{coarse} coarse searches, then " if coarse else ""
        return (
            f"{'at most ' if coarse else ''}{count(self.steps)} steps: {sizing}{last.rounds} "
            f"rounds of {count(last.steps_per_round)} (epsilon {last.epsilon:.3g}, "
            f"r {last.hedge_norm:.3g}, failure probability {self.failure_probability:.2g})"
        )


@dataclass(frozen=True)
class Sizing:
    """The searches on one programme. They share out one failure probability."""

    shape: tuple[int, int]
    hedge_norm: float
    failure_probability: float

    def absolute(self, epsilon: float) -> PaperSearch:
        return self._search(epsilon, 1.0)

    def coarse(self, k: int) -> PaperSearch:
        """The wrapper's ``k``-th search, from 1. All of them take half of the probability."""
        return self._search(0.5**k, 0.5 ** (k + 1))

    def fine(self, epsilon: float) -> PaperSearch:
        return self._search(epsilon, 0.5)

    def relative(self, rtol: float, share: float) -> PaperPlan:
        """The wrapper at its worst, for a price that is ``share`` of the range (1 / rho)."""
        # An estimate is at least share - error, so it is trusted once share > (TRUSTED + 1) error.
        last = max(math.floor(math.log2(TRUSTED + 1) - math.log2(share)) + 1, 1)
        # A trusted estimate, less its error, is above half of the truth.
        return PaperPlan((*map(self.coarse, range(1, last + 1)), self.fine(rtol * share / 2)))

    def _search(self, epsilon: float, share: float) -> PaperSearch:
        risk = self.failure_probability * share
        return PaperSearch(*self.shape, min(epsilon, COARSEST), self.hedge_norm, risk)


def checked_probability(value: object) -> float:
    number = finite(value, "failure_probability")
    if not 0 < number < 1:
        raise ValueError(f"failure_probability must lie between 0 and 1, not {value!r}")
    return number


def count(steps: int) -> str:
    """A number of steps for a message: in full while that is readable."""
    # A plan can be too long for a float.
    return f"{steps:,}" if steps < 10**10 else f"{Decimal(steps):.2e}"
