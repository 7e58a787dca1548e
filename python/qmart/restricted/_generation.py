"""Column generation: mix a few extreme measures, ask the oracle for a better one, and repeat."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qmart._native import simplex
from qmart.base._arrays import Floats, Indices
from qmart.core._proof import ROUNDED_QUOTES, ROUNDING
from qmart.core._results import Progress
from qmart.core._settings import Settings
from qmart.lp._working_set import SLACKS, widened
from qmart.restricted._proof import RestrictedProof
from qmart.restricted._region import Column, Cover, Position

# How near a bracket's ends must be, as shares of the bound and of the hedge's positions.
_CONVERGED = (1e-9, 1e-12)
_SLICE = 0.1  # seconds of native work between looks at Ctrl-C and the clock
_ROUNDS_PER_ASSET = 500
_PATIENCE = 2  # idle rounds after which the master's own hedge is tried
_FEW_ASSETS = 3
_CAUTION = 0.9  # the best hedge's share in the next one tried
_FIRST_REACH = 5e-4  # how far from a good opening the next hedge lies, as a share of its size


class Generation:
    """The search for one bound. With a factor of 0 it looks for any measure at all.

    Attributes:
        empty: Whether it has proven that no admitted measure meets the quotes.
    """

    def __init__(self, proof: RestrictedProof, settings: Settings) -> None:
        self._proof, self._region, self._settings = proof, proof.region, settings
        self._assets = proof.region.market.shape[0]
        self._master = simplex.Simplex(*proof.region.rows())
        self._slacks, self._earlier_pivots = list(SLACKS), 0
        self._columns: list[Column] = []
        self._costs = np.empty(0)
        self._inner = -math.inf
        self._mix: tuple[Indices, Floats] | None = None
        self._best: Cover | None = None
        self._reach = math.inf
        self._idle = 0  # rounds in a row that have not moved the master
        self.empty = False

    @property
    def pivots(self) -> int:
        """The pivots made so far."""
        return self._earlier_pivots + self._master.pivots

    def rounds(self, openings: Sequence[Position] = ()) -> Iterator[None]:
        """Search from any ``openings``, pausing after each round. The proof gets what is found."""
        for portfolio, _, factor in openings:
            if self._settings.seconds_left > 0:
                self._ask(portfolio, factor)
                self._reach = _FIRST_REACH
                yield
        if not self._columns:
            self._ask(np.zeros(self._assets), self._proof.factor)
        for _ in range(_ROUNDS_PER_ASSET * self._assets):
            if not self._advance():
                break
            yield
        if self.empty:
            return
        if self._mix is not None:
            self._proof.offer_measure(self._measure(*self._mix))
        self._proof.offer_cover(self._best)
        if self._master.status == "unbounded":
            self._proof.offer_ray(self._measure(*self._master.ray()))

    def run(self) -> None:
        """All the rounds at once."""
        for _ in self.rounds():
            pass

    def decisive(self) -> list[Position]:
        """The positions behind the best hedge and the best measure."""
        if self._mix is None or self._best is None:
            return []
        mixed = (self._columns[i].position for i in self._mix[0])
        best = self._best.position
        return [best, *(position for position in mixed if position is not best)]

    def _advance(self) -> bool:
        """Solve the master and ask the oracle. Returns whether to go on."""
        master, factor, pivots = self._master, self._proof.factor, self._master.pivots
        self._solve()
        self._idle = self._idle + 1 if master.pivots == pivots else 0
        if master.status in ("optimal", "unbounded"):
            self._mix = columns, shares = master.measure()
            self._inner = float(shares @ self._costs[columns])
        self._report()
        stuck = master.status in ("unbounded", "stalled") or self._idle > _PATIENCE + 1
        if stuck or self._is_settled() or self._settings.seconds_left <= 0:
            return False
        portfolio, cautious = master.portfolio()[: self._assets], self._idle < _PATIENCE
        if master.status == "optimal":
            self._ask(self._smoothed(portfolio) if cautious else portfolio, factor)
        elif cautious and self._reach < 1:
            self._ask(self._nudged(portfolio), factor)
        else:
            profit = self._riskless_profit(self._ask(portfolio, 0.0))
            if ROUNDING < profit <= ROUNDED_QUOTES and self._slacks:
                self._loosen(self._slacks.pop(0))
            else:
                self.empty = profit > ROUNDING
        return not self.empty

    def _loosen(self, slack: float) -> None:
        """Start the master again on the same columns, with room for rounding in the quotes."""
        bid, ask, scales = self._region.rows()
        slacks = np.where(np.arange(len(scales)) < self._assets, slack, 0.0)
        self._earlier_pivots, self._idle = self.pivots, 0
        self._master = simplex.Simplex(*widened(bid, ask, scales, slacks))
        if self._columns:
            self._master.add(np.array([column.entries for column in self._columns]), self._costs)

    def _solve(self) -> None:
        while self._master.status == "running":
            simplex.solve([self._master], min(_SLICE, self._settings.seconds_left), 1)
            if self._settings.seconds_left <= 0:
                return

    def _smoothed(self, portfolio: Floats) -> Floats:
        """With many assets the master's hedge swings wildly, so stay near the best (Wentges)."""
        if self._best is None or self._assets <= _FEW_ASSETS:
            return portfolio
        return _CAUTION * self._best.hedge + (1 - _CAUTION) * portfolio

    def _nudged(self, trade: Floats) -> Floats:
        """The best hedge, with ever more of a trade that beats the measures found so far."""
        if self._best is None:
            self._reach = math.inf
            return trade
        reach, self._reach = self._reach, 4 * self._reach
        hedge, size = self._best.hedge, self._proof.size
        return hedge + trade * (reach * size(hedge) / (size(trade) or 1.0))

    def _ask(self, portfolio: Floats, factor: float) -> Cover | None:
        """Give the master the measures that are worst for this position."""
        proof = self._proof
        position = Position(portfolio, proof.claim, factor)
        columns, cover = self._region.reply(position, proof.negligible(portfolio))
        if columns:
            costs = proof.factor * np.array([column.value for column in columns])
            self._master.add(np.array([column.entries for column in columns]), costs)
            self._columns += columns
            self._costs = np.append(self._costs, costs)
        if cover is not None and factor == proof.factor and cover.price < self._outer:
            self._best = cover
        return cover

    @property
    def _outer(self) -> float:
        return math.inf if self._best is None else self._best.price

    def _is_settled(self) -> bool:
        if self._mix is None or self._proof.factor == 0:
            return self._mix is not None
        if self._best is None:
            return False
        size = self._proof.size(self._best.hedge)
        close = _CONVERGED[0] * abs(self._inner) + _CONVERGED[1] * size
        bracket = self._proof.bracket(self._inner, self._outer)
        return self._outer - self._inner <= close or self._settings.satisfied_by(*bracket)

    def _riskless_profit(self, cover: Cover | None) -> float:
        """Of a portfolio that loses under no admitted measure, as a share of its size; else 0."""
        if cover is None or not cover.price < 0:
            return 0.0
        cover = self._region.confirm(cover, self._proof.negligible(cover.hedge))
        if cover is None or not cover.price < 0:
            return 0.0
        size = self._proof.size(cover.hedge)
        return -cover.price / size if size else math.inf

    def _measure(self, columns: Indices, shares: Floats) -> Floats:
        return self._region.mixture(zip((self._columns[i] for i in columns), shares, strict=True))

    def _report(self) -> None:
        proof, settings = self._proof, self._settings
        if settings.report is not None and proof.factor != 0:
            bracket = proof.bracket(self._inner, self._outer)
            settings.report(Progress(proof.side, bracket, self.pivots, settings.seconds))
