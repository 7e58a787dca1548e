"""One amplified state, simulated from its closed form or amplitude by amplitude.

Over ``size`` indices, with weights ``w`` in [0, 1] that are zero off ``support``, the state is

    A|0> = sum_k sqrt(prior_k) |k> (sqrt(1 - w_k) |0> + sqrt(w_k) |1>),

and the last qubit is the flag. The prior is uniform unless it is given. Weights of one make it
Grover's search for the support.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from qmart._native.amplification import Amplification
from qmart.base._arrays import Floats, Indices
from qmart.quantum._amplification import amplified_probability

# Amplitudes updated in one native call, between which Ctrl-C is seen.
_SLICE = 1 << 26


class Amplifier(Protocol):
    """What a measurement would give after some Grover iterations on ``A|0>``."""

    def success_probability(self, iterations: int) -> float:
        """The chance that the flag is up."""

    def distribution(self, iterations: int) -> Floats:
        """The law of the index over the support, given that the flag is up."""


class Simulation(Protocol):
    """One level's way to make an `Amplifier`."""

    def __call__(
        self, size: int, support: Indices, weights: Floats, prior: Floats | None = None
    ) -> Amplifier: ...


class SampledAmplifier:
    """The closed form: iterations scale the flagged part and leave its shape alone."""

    def __init__(
        self, size: int, support: Indices, weights: Floats, prior: Floats | None = None
    ) -> None:
        flagged = weights / size if prior is None else weights * prior[support]
        self._chance = float(flagged.sum())
        self._distribution = np.divide(flagged, self._chance or 1.0, out=flagged)

    def success_probability(self, iterations: int) -> float:
        return amplified_probability(self._chance, iterations)

    def distribution(self, iterations: int) -> Floats:
        return self._distribution


class StateVectorAmplifier:
    """Both reflections of each iteration, applied to the amplitudes by the native kernel."""

    def __init__(
        self,
        size: int,
        support: Indices,
        weights: Floats,
        prior: Floats | None = None,
        threads: int = 1,
    ) -> None:
        unflagged = np.full(size, 1 / size) if prior is None else prior.copy()
        flagged = weights * unflagged[support]
        unflagged[support] -= flagged
        # An amplitude that starts at zero stays there under both reflections.
        start = np.sqrt(np.concatenate([flagged, unflagged[unflagged > 0]]))
        self._state = Amplification(start, len(weights), threads)
        self._slice = max(1, _SLICE // len(start))
        self._iterations = 0
        # Every attempt begins at A|0>, so one evolution serves attempts of all lengths.
        self._probabilities = [self._state.success_probability]

    def success_probability(self, iterations: int) -> float:
        if iterations >= len(self._probabilities):
            self._evolve_to(iterations)
        return self._probabilities[iterations]

    def distribution(self, iterations: int) -> Floats:
        self._evolve_to(iterations)
        return self._state.flagged_amplitudes() ** 2 / self._state.success_probability

    def _evolve_to(self, iterations: int) -> None:
        if iterations < self._iterations:
            self._state.restart()
            self._iterations = 0
        while (done := self._iterations) < iterations:
            count = min(self._slice, iterations - done)
            self._probabilities[done + 1 : done + 1 + count] = self._state.iterate(count)
            self._iterations += count


def measure(distribution: Floats, rng: np.random.Generator) -> int:
    """One outcome, from one random number, so that the levels of simulation keep in step."""
    cumulative = np.cumsum(distribution)
    return int(np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right"))


def measure_each(state: Amplifier, lengths: Sequence[int], rng: np.random.Generator) -> Indices:
    """The outcomes of attempts that raised the flag, given the iterations in each."""
    iterations, uniforms = np.array(lengths), rng.random(len(lengths))
    outcomes = np.empty(len(lengths), np.int64)
    last = None
    for length in sorted(set(lengths)):  # in order, so that one evolution serves them all
        if (distribution := state.distribution(length)) is not last:
            last, cumulative = distribution, np.cumsum(distribution)
        these = iterations == length
        outcomes[these] = np.searchsorted(cumulative, uniforms[these] * cumulative[-1], "right")
    return outcomes
