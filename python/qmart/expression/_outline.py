"""What a claim on one underlying does at its kinks, at its jumps and at the ends of its domain."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._program import Program

Payoff = Callable[[Floats], Floats]
# A payoff of this size can stand for one that has no limit, and leaves room to multiply.
AS_GOOD_AS_INFINITE = 1e40
_FAR = 10.0 ** np.arange(13)


class Limit(NamedTuple):
    """What the claim tends to from one side of a knot, where that is not its value there.

    Attributes:
        beside: A price on that side, as near as rounding allows.
        value: The limit. If that is infinite or unknown, the payoff at ``beside``.
        pole: 1 or -1 if the limit is infinite, and else 0.
    """

    knot: float
    beside: float
    value: float
    pole: int = 0


class End(NamedTuple):
    """What the claim does as the price rises, or falls, without end.

    Attributes:
        slope: Its gain for each unit outward. If that has no limit, the gain on the way to a far
            price.
        growth: 1 or -1 if it tends to infinity, and else 0.
        is_steep: Whether it then outgrows every line.
    """

    slope: float
    growth: int = 0
    is_steep: bool = False

    @classmethod
    def of_line(cls, slope: float) -> End:
        """That of a claim that ends as a line."""
        return cls(slope, int(np.sign(slope)))


@dataclass(frozen=True, eq=False)
class Outline:
    """A claim's features on a domain.

    Attributes:
        payoff: Its values, which may be NaN or infinite.
        knots: Where it bends or jumps, in increasing order.
        limits: Those at its jumps and poles.
        ends: By direction, for each that is open. Algebra leaves out any that it cannot tell.
        is_linear: Whether it is linear between all of these.
        program: Encloses it, if it is curved and was given as an expression.
        is_sampled: Whether all this was found from some of its values alone.
    """

    payoff: Payoff
    knots: tuple[float, ...]
    limits: tuple[Limit, ...]
    ends: Mapping[int, End]
    is_linear: bool
    program: Program | None = None
    is_sampled: bool = False

    @property
    def points(self) -> Floats:
        """The prices that show its features: its knots, and one beside each jump."""
        return np.unique([*self.knots, *(limit.beside for limit in self.limits)])


def far_slope(payoff: Payoff, start: float) -> float:
    """The claim's gain for each unit from ``start`` outward, up to as far as it has a value."""
    prices = start * _FAR
    values = payoff(prices)
    usable = np.flatnonzero(np.abs(values) <= AS_GOOD_AS_INFINITE)
    if len(usable) < 2:
        return float(np.nan_to_num(np.sign(values[1])) * AS_GOOD_AS_INFINITE / abs(start))
    near, far = usable[[0, -1]]
    return float((values[far] - values[near]) / abs(prices[far] - prices[near]))


def nearby(payoff: Payoff, knot: float, steps: Floats, pole: int = 0) -> Limit:
    """The payoff at the first of these steps from ``knot`` where it has a usable one."""
    values = payoff(knot + steps)
    nearest = int((np.abs(values) <= AS_GOOD_AS_INFINITE).argmax())
    return Limit(knot, knot + float(steps[nearest]), float(values[nearest]), pole)
