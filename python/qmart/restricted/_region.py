"""The measures that a restriction admits, as an `Oracle` whose columns are the extreme ones.

All is said on the scenarios that have some probability.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qmart._native import restrict
from qmart.base._arrays import Floats
from qmart.core._measure import Measure
from qmart.core._protocols import NO_KEYS, Keys, Oracle, Probe, Shortfall, Target
from qmart.core._quotes import Quotes
from qmart.market._claims import Claims


class Extreme(NamedTuple):
    """An extreme measure. It is too long to keep, so this says how to find it again.

    Attributes:
        payoffs: What it values each asset at.
        value: And the probe's claim.
        probe: The position that it is worst for...
        level: ...once this loss per unit is forgiven.
        scale: The factor on its weights.
    """

    payoffs: Floats
    value: float
    probe: Probe
    level: float = 0.0
    scale: float = 1.0


class Region(Oracle, ABC):
    """A restriction on one market. Its methods share buffers, so it serves one thread.

    Attributes:
        support: The scenarios that have some probability. No other carries weight.
        probabilities: Theirs.
        payoffs: The assets' payoffs in them.
        extremes: The columns found so far, by key. Each is costed for its probe's claim only.
        passes: Times that the payoffs have been read.
        checks: Times that they have been read besides, to check an answer.
    """

    def __init__(self, claims: Claims) -> None:
        market = self.market = claims.market
        assert market.probabilities is not None
        self.claims, self.passes, self.checks = claims, 0, 0
        self.support = np.flatnonzero(market.probabilities > 0)
        self.probabilities = self.supported(market.probabilities)
        self.payoffs = self.supported(market.payoffs)
        self.values = [self.supported(claim) for claim in claims.values] or [self.probabilities]
        self.extremes: list[Extreme] = []
        self._reduced_costs, self._weights = np.empty((2, len(self.support)))

    @property
    def quotes(self) -> Quotes:
        return self.claims.quotes

    @property
    def ranges(self) -> Sequence[tuple[float, float]]:
        return self.claims.ranges

    def start(self) -> Keys:
        return NO_KEYS

    def columns(self, keys: Keys) -> Floats:
        return np.array([self.extremes[key].payoffs for key in keys.tolist()])

    def costs(self, target: Target, keys: Keys) -> Floats:
        return np.array([target.factor * self.extremes[key].value for key in keys.tolist()])

    def scan(self, probes: Sequence[Probe]) -> list[Shortfall]:
        shortfalls = []
        for probe in probes:
            first = len(self.extremes)
            self._find_reduced_costs(probe)
            shortfall = self._best_response(probe)
            shortfalls.append(shortfall._replace(keys=np.arange(first, len(self.extremes))))
        return shortfalls

    def measure(self, keys: Keys, weights: Floats) -> Measure:
        """Here the keys are scenarios: the ``support``, with a `mixture` for weights."""
        held = slice(None) if weights.all() else weights > 0
        return self.claims.located(Measure(keys[held], weights[held], self.market.shape[1]))

    def supported(self, values: Floats) -> Floats:
        """``values`` without the scenarios that have no probability."""
        if len(self.support) == values.shape[-1]:
            return values
        return values.take(self.support, axis=-1)

    def mixture(self, keys: Keys, shares: Floats) -> Floats:
        """The weights of this sum of extreme measures."""
        total = np.zeros(len(self.support))
        for key, share in zip(keys.tolist(), shares.tolist(), strict=True):
            self._find_reduced_costs((extreme := self.extremes[key]).probe)
            self._rebuild(extreme.level)
            self._weights *= share * extreme.scale
            total += self._weights
        return total

    def _position(self, probe: Probe) -> tuple[Floats, Floats, float]:
        portfolio, (claim, factor) = probe
        return portfolio[: len(self.payoffs)], self.values[claim], factor

    def _find_reduced_costs(self, probe: Probe) -> None:
        """By how much the portfolio falls short in each scenario."""
        self.passes += 1
        threads = self.claims.threads
        restrict.gains(self.payoffs, *self._position(probe), self._reduced_costs, threads)

    def _plain_reduced_costs(self, probe: Probe) -> Floats:
        """The same, without the native code, to check it."""
        self.checks += 1
        portfolio, claim, factor = self._position(probe)
        return factor * claim - portfolio @ self.payoffs

    def _values(self, probe: Probe, unit: Floats) -> Floats:
        """Those of the assets, the claim and ``unit`` under the weights in the buffer."""
        self.passes += 1
        claim = self.values[probe[1].claim]
        return restrict.values(self.payoffs, claim, unit, self._weights, self.claims.threads)

    @abstractmethod
    def _best_response(self, probe: Probe) -> Shortfall:
        """Given its reduced costs, add to ``extremes`` some that are about the worst for it."""

    @abstractmethod
    def _rebuild(self, level: float) -> None:
        """Turn the reduced costs into the weights of the extreme measure that values them most."""

    @abstractmethod
    def confirm(self, probe: Probe, shortfall: Shortfall) -> Shortfall:
        """``shortfall`` as far as a check in NumPy bears it out, whatever the scan said."""

    @abstractmethod
    def admits(self, weights: Floats) -> bool:
        """Whether this measure obeys the restriction."""

    @abstractmethod
    def mend(self, weights: Floats) -> Floats:
        """An admitted measure close to one that breaks the restriction by a tolerance."""

    @abstractmethod
    def constraints(self) -> tuple[Any, tuple[Floats, Floats] | None]:
        """For HiGHS: a sparse ``A`` with ``A @ q <= 0``, and each weight's least and most."""
