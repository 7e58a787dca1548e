"""One method's try at one bound, where a refusal is a result."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qmart.core._errors import ArbitrageError, SolverError
from qmart.core._results import Bound, Side
from qmart.core._settings import Settings
from qmart.market._binding import Claim
from qmart.market._market import Market
from qmart.pricing._bounds import price_bound

# The first run on a market pays for imports and a cold cache, which a race should leave out.
TIMINGS = 5
RETIMING_SECONDS = 0.5

REFUSALS = (ValueError, SolverError, ModuleNotFoundError, MemoryError)


def reason(refusal: Exception) -> str:
    return str(refusal) or "out of memory"


@dataclass(frozen=True)
class Question:
    """One bound of one claim, and the options that every method gets."""

    market: Market
    claim: Claim
    side: Side
    settings: Settings

    def solve(self, method: str, rtol: float | None, time_limit: float) -> Bound:
        found: Bound | list[Bound] = price_bound(
            self.market,
            self.claim,
            self.side,
            method=method,
            rtol=rtol,
            seed=self.settings.seed,
            threads=self.settings.threads,
            time_limit=time_limit,
        )
        if isinstance(found, list):
            raise ValueError(f"give one claim, not a list of {len(found)}")
        return found

    def toy(self) -> Question:
        """One on a tiny market, to pay for a method's imports."""
        return replace(self, market=Market([[1, 1, 1], [1, 2, 3]], [1, 2]), claim=[1, 1, 2])

    def exact(self) -> Bound:
        """The exact solver's quickest run of a few. Bad input and arbitrage are raised here."""
        limit = self.settings.time_limit
        best = self.solve("simplex", None, limit)
        if best.status == "optimal" and best.cost.seconds * TIMINGS < RETIMING_SECONDS:
            others = (self.solve("simplex", None, limit) for _ in range(TIMINGS - 1))
            finished = [best, *(bound for bound in others if bound.status == "optimal")]
            return min(finished, key=lambda bound: bound.cost.seconds)
        return best

    def attempt(self, method: str, time_limit: float) -> Bound | str:
        """The method's bound, or why it gave none."""
        try:
            self.toy().solve(method, 0.5, time_limit)
            return self.solve(method, self.settings.rtol, time_limit)
        except ArbitrageError:
            raise
        except REFUSALS as refusal:
            return reason(refusal)
