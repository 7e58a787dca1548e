"""What the subroutines see of a vector: a linear solve's output, through amplitude estimation.

A Hadamard test of an overlap ``v`` is read with ``M = 2^bits`` outcomes, which lie a *step* of
``2 pi / M`` apart in ``asin(v)``. Each estimate is the median of several readings. These are the
laws of `qmart.quantum._estimation`, in a form that serves a million overlaps at once.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import bdtrc

from qmart.base._arrays import Floats, Indices

# An overlap is marked when its median reading is at least this many steps.
THRESHOLD = 3
# Below the first of these many steps it is taken never to be marked, and above the second always.
NEVER, ALWAYS = 1.0, 8.0
# The chance of one reading on the wrong side of the threshold, from beyond those.
_STRAY = 0.06
# The marks that this leaves out, as an expected number among all the items.
_NEGLECTED = 1e-6
# Past this many bits, the law near the threshold moves by less than 1e-3.
_TABLE_BITS = 8
_PER_STEP = 256
_TABLE = np.linspace(NEVER, ALWAYS, round((ALWAYS - NEVER) * _PER_STEP) + 1)
_WINDOW = np.arange(-15, 17)
# Keeps an overlap that lies on an outcome from making its law 0 / 0.
_HAIR = 1e-6


@dataclass(frozen=True)
class Meter:
    """Amplitude estimation to ``bits``, repeated an odd number of times."""

    bits: int
    repeats: int

    @classmethod
    def resolving(cls, step: float, items: int) -> Meter:
        """A meter with at most this step, reliable enough to search among so many items."""
        return cls(max(math.ceil(math.log2(2 * math.pi / step)), 4), _repeats(items))

    @property
    def step(self) -> float:
        return 2 * math.pi / 2.0**self.bits

    @property
    def solves(self) -> int:
        """The linear solves, forward or inverse, in one estimate."""
        return self.repeats * ((2 << self.bits) - 1)

    def solved(self, solution: Floats, rng: np.random.Generator) -> Floats:
        """The state that the linear solver gives: half a step off, in a random direction."""
        error = rng.standard_normal(len(solution))
        error *= self.step / 2 / np.linalg.norm(error)
        if not solution.any():  # the solver's flag never rises
            return solution
        state: Floats = solution / np.linalg.norm(solution) + error
        state /= np.linalg.norm(state)
        return state

    def mark_chances(self, overlaps: Floats, level: int = THRESHOLD) -> Floats:
        """The chance that each overlap is read as at least ``level`` steps."""
        places = np.arcsin(np.clip(overlaps, -1.0, 1.0))
        places *= _PER_STEP / self.step
        places += 0.5 - (NEVER + level - THRESHOLD) * _PER_STEP
        table = _mark_table(min(self.bits, _TABLE_BITS), self.repeats)
        return table.take(places.astype(np.int64), mode="clip")

    def read(self, overlaps: Floats, rng: np.random.Generator) -> Floats:
        """One estimate of each overlap."""
        steps = np.arcsin(np.clip(overlaps, -1.0, 1.0)) / self.step
        below = np.floor(steps)
        past = np.clip(steps - below, _HAIR, 1 - _HAIR)[:, None]
        cumulative = np.cumsum((np.sin(np.pi * past) / np.pi / (_WINDOW - past)) ** 2, axis=1)
        cumulative += (1 - cumulative[:, -1:]) / 2  # the far tails join the window's ends
        # The median of readings is the quantile at the median of as many uniform numbers.
        half = (self.repeats + 1) / 2
        quantiles = rng.beta(half, half, len(steps))[:, None]
        offsets = _WINDOW[(cumulative[:, :-1] < quantiles).sum(axis=1)]
        estimates: Floats = np.sin((below + offsets) * self.step)
        return estimates


@lru_cache(maxsize=256)
def _repeats(items: int) -> int:
    count = 1
    while items * bdtrc(count // 2, count, _STRAY) > _NEGLECTED:
        count += 2
    return count


def marking_outcomes(bits: int) -> Indices:
    """The outcomes that mark, counted from that of a zero overlap.

    They mirror about that of an overlap of 1, which is a quarter of the way round.
    """
    return np.arange(THRESHOLD, (1 << bits) // 2 - THRESHOLD + 1)


def single_mark_chances(steps: Floats, bits: int) -> Floats:
    """The exact chance that one reading marks an overlap of so many steps."""
    apart = marking_outcomes(bits) - steps[:, None]
    chances: Floats = ((np.sinc(apart) / np.sinc(apart / (1 << bits))) ** 2).sum(axis=1)
    return np.minimum(chances, 1.0)


@lru_cache(maxsize=256)
def _mark_table(bits: int, repeats: int) -> Floats:
    table: Floats = bdtrc(repeats // 2, repeats, single_mark_chances(_TABLE, bits))
    table[0], table[-1] = 0.0, 1.0
    return table
