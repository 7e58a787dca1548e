"""The prices that one underlying may end at."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats


class Domain(NamedTuple):
    """Every price from ``bottom`` to ``top``, either of which may be infinite.

    Attributes:
        first: The lowest price in a list of scenarios: ``bottom``, or one below every strike.
        last: Likewise the highest.
        size: A usual price, which stands in where a step is taken from 0.
    """

    bottom: float
    top: float
    first: float
    last: float
    size: float

    @classmethod
    def around(cls, strikes: Floats, bottom: float = 0.0, top: float = math.inf) -> Domain:
        """With room past these strikes, of twice their size, at each end that is open."""
        size = float(np.abs(strikes).max()) or 1.0
        low, high = (min(max(float(x), bottom), top) for x in (strikes.min(), strikes.max()))
        room = 2 * max(size, abs(low), abs(high))
        first = bottom if bottom > -math.inf else low - room
        return cls(bottom, top, first, top if top < math.inf else high + room, size)

    @property
    def open_ends(self) -> tuple[int, ...]:
        """The directions, -1 and 1, in which prices go on without end."""
        return (-1,) * (self.bottom == -math.inf) + (1,) * (self.top == math.inf)

    def grid(self, prices: Floats) -> Floats:
        """Those of these prices that it holds, with ``first`` and ``last``, in order."""
        held = prices[(prices >= self.bottom) & (prices <= self.top)]
        return np.unique(np.append(held, (self.first, self.last)))
