"""The measures that a restriction admits, and the few things that a solver asks of them.

All is said of upper bounds, and on the scenarios that have some probability.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from qmart._native import restrict
from qmart.base._arrays import Floats
from qmart.market._market import Market

# A measure may break its restriction by this share of a weight, which covers rounding.
SLACK = 1e-12


class Position(NamedTuple):
    """Owing ``factor`` times a claim, and holding a portfolio against it."""

    portfolio: Floats
    claim: Floats
    factor: float


class Column(NamedTuple):
    """An extreme measure. It is too long to keep, so this says how to find it again.

    Attributes:
        entries: What it adds to each row of the master.
        value: What it values the claim at.
        position: The position that it is worst for...
        level: ...once this loss per unit is forgiven.
        scale: The factor on its weights.
    """

    entries: Floats
    value: float
    position: Position
    level: float = 0.0
    scale: float = 1.0


class Cover(NamedTuple):
    """A hedge, and the price that it proves no admitted measure to exceed.

    Attributes:
        hedge: Units of each asset.
        price: Their cost, with a charge for any loss that they leave.
        position: The position that the hedge tops up...
        level: ...by enough to meet this loss per unit.
    """

    hedge: Floats
    price: float
    position: Position
    level: float = 0.0


class Region(ABC):
    """A restriction on one market. Its methods share buffers, so it serves one thread.

    Attributes:
        support: The scenarios that have some probability. No other carries weight.
        probabilities: Theirs.
        payoffs: The assets' payoffs in them.
        passes: Times that the payoffs have been read.
        checks: Times that they have been read besides, to check an answer.
    """

    def __init__(self, market: Market, threads: int) -> None:
        assert market.probabilities is not None
        self.market, self.threads, self.passes, self.checks = market, threads, 0, 0
        self.support = np.flatnonzero(market.probabilities > 0)
        self.probabilities = self.supported(market.probabilities)
        self.payoffs = self.supported(market.payoffs)
        self._gains, self._weights = np.empty((2, len(self.support)))

    def supported(self, values: Floats) -> Floats:
        """``values`` without the scenarios that have no probability."""
        if len(self.support) == values.shape[-1]:
            return values
        return values.take(self.support, axis=-1)

    def mixture(self, parts: Iterable[tuple[Column, float]]) -> Floats:
        """The weights of this sum of extreme measures."""
        total = np.zeros(len(self.support))
        for column, share in parts:
            self._find_gains(column.position)
            self._rebuild(column.level)
            self._weights *= share * column.scale
            total += self._weights
        return total

    def _find_gains(self, position: Position) -> None:
        """What the claim's holder gains on the hedge in each scenario."""
        self.passes += 1
        restrict.gains(self.payoffs, *position, self._gains, self.threads)

    def _values(self, claim: Floats, unit: Floats) -> Floats:
        self.passes += 1
        return restrict.values(self.payoffs, claim, unit, self._weights, self.threads)

    def _plain_gains(self, position: Position) -> Floats:
        """The gains again, without the native code, to check it."""
        self.checks += 1
        return position.factor * position.claim - position.portfolio @ self.payoffs

    @abstractmethod
    def rows(self) -> tuple[Floats, Floats, Floats]:
        """The bid, ask and scale of each row of the master; the assets come first."""

    @abstractmethod
    def reply(self, position: Position, negligible: float) -> tuple[list[Column], Cover | None]:
        """The oracle: measures that are about the worst for ``position``, and its price.

        It does not look for a measure whose gain is below ``negligible``.
        """

    @abstractmethod
    def _rebuild(self, level: float) -> None:
        """Turn the gains into the weights of the extreme measure that gains most."""

    @abstractmethod
    def confirm(self, cover: Cover, negligible: float) -> Cover | None:
        """``cover`` as far as a check in NumPy bears it out, whatever the oracle said."""

    @abstractmethod
    def admits(self, weights: Floats) -> bool:
        """Whether this measure obeys the restriction."""

    @abstractmethod
    def mend(self, weights: Floats) -> Floats:
        """An admitted measure close to one that breaks the restriction by a tolerance."""

    @abstractmethod
    def constraints(self) -> tuple[Any, Floats]:
        """For HiGHS: a sparse ``A`` with ``A @ q <= 0``, and each weight's least and most."""
