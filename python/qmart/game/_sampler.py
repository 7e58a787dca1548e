"""The scenario player of a game in rounds: batches from the Gibbs law of the shortfalls."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from qmart._native.gibbs import Table
from qmart.base._arrays import Floats, Indices
from qmart.core._settings import Settings


class Batch(NamedTuple):
    """Independent draws, and the largest shortfall that the sampler found."""

    scenarios: Indices
    worst: float


class Sampler(Protocol):
    """All that a hedger learns of the scenarios."""

    def uniform(self, scenarios: int, count: int) -> Indices:
        """Draws at infinite temperature, which need no shortfalls."""

    def draw(self, shortfalls: Floats, count: int, temperature: Callable[[float], float]) -> Batch:
        """Draws from ``exp(shortfalls / temperature(worst shortfall))``."""


class ClassicalSampler:
    """Reads every shortfall."""

    def __init__(self, settings: Settings) -> None:
        self._rng, self._threads = np.random.default_rng(settings.seed), settings.threads

    def uniform(self, scenarios: int, count: int) -> Indices:
        return self._rng.integers(scenarios, size=count)

    def draw(self, shortfalls: Floats, count: int, temperature: Callable[[float], float]) -> Batch:
        worst = float(shortfalls.max())
        table = Table(shortfalls, 1 / temperature(worst), self._threads)
        scenarios = np.empty(count, np.int64)
        table.draw(scenarios, int(self._rng.integers(2**63)), 0, self._threads)
        return Batch(scenarios, worst)
