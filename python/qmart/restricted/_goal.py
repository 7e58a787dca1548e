"""A restricted bound by column generation, with the stabilisation that whole laws need."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import EXACT_SUM, QUOTE_SLACKS, RESTRICTED_CLOSED_GAP, ROUNDED_QUOTES
from qmart.core._proof import Proof
from qmart.core._protocols import Keys, Probe, Shortfall, Target
from qmart.core._results import End
from qmart.core._settings import Settings
from qmart.lp._generate import Goal
from qmart.lp._working_set import WorkingSet
from qmart.market._claims import Claims
from qmart.restricted._band import BandRegion
from qmart.restricted._proof import RestrictedProof
from qmart.restricted._region import Region
from qmart.restricted._restrictions import OnDensity, Slope
from qmart.restricted._slope import SlopeRegion

_ROUNDS_PER_ASSET = 500
_PATIENCE = 2  # idle rounds after which the master's own hedge is tried
_FEW_ASSETS = 3
_CAUTION = 0.9  # the best hedge's share in the next one tried
_FIRST_REACH = 5e-4  # how far from a warm start the next hedge lies, as a share of its size


def region_of(within: OnDensity, claims: Claims) -> Region:
    """The measures on the claims' market that obey ``within``."""
    return SlopeRegion(within, claims) if isinstance(within, Slope) else BandRegion(within, claims)


class RestrictedGoal(Goal):
    """One target's bound, or for `NO_CLAIM` any measure. A check takes passes, so it comes last.

    Attributes:
        is_empty: Whether it has proven that no admitted measure meets the quotes.
    """

    def __init__(
        self, region: Region, target: Target, settings: Settings, warm_start: Sequence[Probe] = ()
    ) -> None:
        super().__init__(WorkingSet(region, region.start()).aimed_at(target))
        self._region, self._settings, self._assets = region, settings, region.market.shape[0]
        self._waiting = list(warm_start) or [(np.zeros(len(region.quotes.bid)), target)]
        self._reach = _FIRST_REACH if warm_start else math.inf
        self._slacks = list(QUOTE_SLACKS)
        self._rounds_left = _ROUNDS_PER_ASSET * self._assets
        self._unchecked = Proof(region, target)  # what the master and the scans claim
        self._unchecked.hedge, self._unchecked.dual = None, math.inf
        self._best: tuple[Probe, Shortfall] | None = None
        self._pivots = self._idle = 0  # the second counts rounds that have not moved the master
        self._is_stuck = self.is_empty = False

    def probe(self) -> Probe | None:
        if self._waiting:
            return self._waiting.pop(0)
        working, master, found = self.working, self.working.master, self._unchecked
        self._idle = self._idle + 1 if working.pivots == self._pivots else 0
        self._pivots, self._rounds_left = working.pivots, self._rounds_left - 1
        if master.status in ("optimal", "unbounded"):
            keys, shares = found.atoms = working.measure()
            found.primal = float(shares @ self._region.costs(working.target, keys))
        self._is_stuck = (
            master.status in ("unbounded", "stalled")
            or self._idle > _PATIENCE + 1
            or self._rounds_left < 0
        )
        if self._is_stuck or self.is_late():
            return None
        portfolio, cautious = master.portfolio(), self._idle < _PATIENCE
        if master.status == "optimal":
            return self._smoothed(portfolio) if cautious else portfolio, working.target
        if cautious and self._reach < 1:
            return self._nudged(portfolio), working.target
        return portfolio, working.target._replace(factor=0.0)

    def learn(self, probe: Probe, shortfall: Shortfall) -> Keys:
        found, dual = self._unchecked, self._unchecked.dual
        if probe[1].factor:
            found.offer_hedge(probe[0], shortfall)
            self._best = (probe, shortfall) if found.dual < dual else self._best
        else:
            profit = self._riskless_profit(probe, shortfall)
            if EXACT_SUM < profit <= ROUNDED_QUOTES and self._slacks:
                self.working.loosen(self._slacks.pop(0))
                self._idle = -1
            else:
                self.is_empty = profit > EXACT_SUM
        return shortfall.keys

    def is_met(self) -> bool:
        found = self._unchecked
        if self.is_empty or found.atoms is None:
            return self.is_empty
        closed = not found.target.factor or found.primal >= found.dual
        return closed or found.settles(RESTRICTED_CLOSED_GAP, self._settings)

    def is_late(self) -> bool:
        return self._settings.seconds_left <= 0

    def recover(self) -> End | None:
        return "precision" if self._is_stuck else None

    def report(self) -> None:
        if self.working.target.factor:
            self._unchecked.report(self.working.pivots, self._settings)

    def submit(self, proof: RestrictedProof) -> None:
        """Put what has been found to the proof."""
        region = self._region
        proof.pivots += self.working.pivots
        if self._unchecked.atoms is not None:
            proof.offer_measure(region.support, region.mixture(*self._unchecked.atoms))
        if self._best is not None:
            proof.offer_hedge(self._best[0][0], self._best[1])
        if self.working.master.status == "unbounded":
            proof.offer_ray(region.support, region.mixture(*self.working.ray()))

    def decisive(self) -> list[Probe]:
        """The probes behind the best hedge and the best measure."""
        if self._unchecked.atoms is None or self._best is None:
            return []
        mixed = (self._region.extremes[key].probe for key in self._unchecked.atoms[0])
        return [best := self._best[0], *(probe for probe in mixed if probe is not best)]

    def _smoothed(self, portfolio: Floats) -> Floats:
        """With many assets the master's hedge swings wildly, so stay near the best (Wentges)."""
        if (best := self._unchecked.hedge) is None or self._assets <= _FEW_ASSETS:
            return portfolio
        return _CAUTION * best + (1 - _CAUTION) * portfolio

    def _nudged(self, trade: Floats) -> Floats:
        """The best hedge, with ever more of a trade that beats the measures found so far."""
        if (best := self._unchecked.hedge) is None:
            self._reach = math.inf
            return trade
        reach, self._reach = self._reach, 4 * self._reach
        return best + trade * (reach * self._size(best) / (self._size(trade) or 1.0))

    def _riskless_profit(self, probe: Probe, shortfall: Shortfall) -> float:
        """Of a portfolio that loses under no admitted measure, as a share of its size; else 0."""
        region = self._region
        covered = region.cover(probe[0], shortfall)
        if covered is not None and covered[1] < 0:
            covered = region.cover(probe[0], region.confirm(probe, shortfall))
        if covered is None or not covered[1] < 0:
            return 0.0
        size = self._size(covered[0])
        return -covered[1] / size if size else math.inf

    def _size(self, portfolio: Floats) -> float:
        return float(self._region.claims.quotes.notionals(portfolio[: self._assets]).sum())
