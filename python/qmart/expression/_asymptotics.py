"""Interval arithmetic on a whole tail: every price beyond some one, or on the way to a pole.

A tail is every ``t >= 1``. The price is a multiple of ``t``, or differs from a knot by a multiple
of ``1 / t``. Plain intervals would make ``S / (S + 1)`` anything from 0 up, so each value here is
a few exact terms, which may cancel, and an interval times a known rate of growth.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from qmart.expression._enclosure import Range, compared, power, times
from qmart.expression._operations import COMPARISONS
from qmart.expression._piecewise import plus

# The growth ``t ** power * ell ** logs``, where ``ell = 1 + log(t) / spread`` grows as log(S) does.
Order = tuple[float, float]
LEVEL: Order = (0.0, 0.0)
LINEAR: Order = (1.0, 0.0)
_LOGARITHMIC: Order = (0.0, 1.0)
_HUGE = 1e300  # a lower limit, for what overflows
_FASTEST = 1e9  # a power that stands for any higher one
_MOST_TERMS = 8

Terms = tuple[tuple[Order, float], ...]


class Germ(NamedTuple):
    """Between ``low`` and ``high`` times the growth of ``order``, plus exact ``terms``."""

    low: float
    high: float
    order: Order = LEVEL
    terms: Terms = ()

    @classmethod
    def exact(cls, *terms: tuple[Order, float]) -> Germ:
        """The sum of these multiples. Those that cancel to rounding are left out."""
        sums: dict[Order, float] = {}
        for order, size in terms:
            sums[order] = plus(sums.get(order, 0.0), size)
        if not all(map(math.isfinite, sums.values())):
            return _UNKNOWN
        return cls(0.0, 0.0, terms=tuple(sorted(term for term in sums.items() if term[1])))

    def __neg__(self) -> Germ:
        terms = tuple((order, -size) for order, size in self.terms)
        return Germ(-self.high, -self.low, self.order, terms)

    @property
    def rest(self) -> Germ:
        """All but the terms."""
        return self._replace(terms=())

    @property
    def sign(self) -> int:
        """That of both limits, or else 0."""
        return int(self.low > 0) - int(self.high < 0)


_UNKNOWN = Germ(-math.inf, math.inf)


class Tail(NamedTuple):
    """The arithmetic of germs on one tail."""

    spread: float

    def apply(self, operation: str, *operands: Germ) -> Germ:
        """The germ of an operation's result. Where that is undefined, nothing is promised."""
        if operation in COMPARISONS:
            return self._holds(operation, self._add(operands[0], -operands[1]))
        rules: dict[str, Callable[..., Germ]] = {
            "+": self._add,
            "-": lambda a, b: self._add(a, -b),
            "*": self._multiply,
            "/": lambda a, b: self._multiply(a, self._raised(b, -1.0)),
            "**": self._power,
            "negative": lambda a: -a,
            "and": partial(self._logic, min),
            "or": partial(self._logic, max),
            "not": partial(self._holds, "=="),
            "where": self._where,
            "max": self._max,
            "min": lambda a, b: -self._max(-a, -b),
            "abs": lambda a: self._max(a, -a),
            "sign": lambda a: Germ(*_floats(np.sign(self.whole(a)[:2]))),
            "floor": self._floor,
            "ceil": lambda a: -self._floor(-a),
            "exp": self._exp,
            "log": self._log,
            "sqrt": lambda a: self._raised(a, 0.5),
        }
        return rules[operation](*operands)

    def whole(self, germ: Germ) -> Germ:
        """The same with its terms taken into the interval."""
        parts = (Germ(size, size, order) for order, size in germ.terms)
        return reduce(self._add, parts, germ.rest)

    def split(self, germ: Germ, order: Order) -> tuple[float, Germ]:
        """Its exact multiple of this growth, and the `whole` of all else."""
        others = tuple(term for term in germ.terms if term[0] != order)
        return dict(germ.terms).get(order, 0.0), self.whole(germ._replace(terms=others))

    def at_order(self, germ: Germ, order: Order) -> Range:
        """The interval of a germ without terms, as a multiple of another growth."""
        if germ.order == order or germ.low == germ.high == 0:
            return germ.low, germ.high
        slower, faster = sorted((germ.order, order))
        lead, logs = faster[0] - slower[0], slower[1] - faster[1]
        peak = (
            logs / (lead * self.spread) if lead else 0.0
        )  # the ell at which the ratio is greatest
        most = (
            float(np.exp(lead * self.spread * (1 - peak) + logs * np.log(peak))) if peak > 1 else 1
        )
        ratio = (0.0, most) if order == faster else (1 / most, math.inf)
        return _floats(times((germ.low, germ.high), ratio))

    def _alike(self, a: Germ, b: Germ) -> tuple[Range, Range, Order]:
        order = max((x.order for x in (a, b) if x.low or x.high), default=LEVEL)
        return self.at_order(a, order), self.at_order(b, order), order

    def _add(self, a: Germ, b: Germ) -> Germ:
        x, y, order = self._alike(a, b)
        low, high = x[0] + y[0], x[1] + y[1]
        if any(x) and any(y) and a.order != b.order:  # the slower part must not be rounded away
            low, high = (
                math.nextafter(end, way) if end else end
                for end, way in ((low, -math.inf), (high, math.inf))
            )
        if (exact := Germ.exact(*a.terms, *b.terms)) is _UNKNOWN:
            return exact
        return _germ(low, high, order)._replace(terms=exact.terms)

    def _where(self, condition: Germ, a: Germ, b: Germ) -> Germ:
        surely, maybe, *_ = self._holds("!=", condition)
        if surely or not maybe:
            return a if surely else b
        x, y, order = self._alike(self.whole(a), self.whole(b))
        return Germ(min(x[0], y[0]), max(x[1], y[1]), order)

    def _logic(self, pick: Callable[[float, float], float], a: Germ, b: Germ) -> Germ:
        x, y = self._holds("!=", a), self._holds("!=", b)
        return Germ(pick(x.low, y.low), pick(x.high, y.high))

    def _power(self, a: Germ, b: Germ) -> Germ:
        low, high, order, _ = self.whole(b)
        if low == high and order == LEVEL:
            return self._raised(a, low)
        return self._exp(self._multiply(b, self._log(a))) if self.whole(a).low >= 0 else _UNKNOWN

    def _holds(self, relation: str, difference: Germ) -> Germ:
        return Germ(*_floats(compared(relation, self.whole(difference)[:2], (0.0, 0.0))))

    def _max(self, a: Germ, b: Germ) -> Germ:
        lead = self.whole(self._add(a, -b))
        if lead.low >= 0 or lead.high <= 0:
            return a if lead.low >= 0 else b
        x, y, order = self._alike(self.whole(a), self.whole(b))
        return Germ(max(x[0], y[0]), max(x[1], y[1]), order)

    def _multiply(self, a: Germ, b: Germ) -> Germ:
        if len(a.terms) * len(b.terms) > _MOST_TERMS**2:
            a, b = self.whole(a), self.whole(b)
        product = Germ.exact(*((_sum(p, q), x * y) for p, x in a.terms for q, y in b.terms))
        # With A and B for the terms and r and s for the rests, that leaves r * (B + s) + s * A.
        for rest, other in ((a, self.whole(b)), (b, self.whole(Germ.exact(*a.terms)))):
            if (rest.low or rest.high) and (other.low or other.high):
                product = self._add(
                    product, _germ(*times(rest[:2], other[:2]), _sum(rest.order, other.order))
                )
        return product

    def _raised(self, germ: Germ, exponent: float) -> Germ:
        is_exact = not (germ.low or germ.high)
        if is_exact and len(germ.terms) > 1 and exponent in range(1, _MOST_TERMS):
            return reduce(self._multiply, [germ] * int(exponent))
        low, high, order, _ = self.whole(germ)
        raised = _germ(
            *power((low, high), exponent), _sum((order[0] * exponent, order[1] * exponent))
        )
        return (
            Germ.exact((raised.order, raised.low)) if is_exact and len(germ.terms) == 1 else raised
        )

    def _floor(self, germ: Germ) -> Germ:
        if (whole := self.whole(germ)).order > LEVEL:
            return self._add(germ, Germ(-1.0, 0.0))
        return Germ(*_floats(np.floor(self.at_order(whole, LEVEL))))

    def _log(self, germ: Germ) -> Germ:
        low, high, (power, logs), _ = self.whole(germ)
        # log(t) is spread * (ell - 1), and log(ell) lies between 0 and the root of ell.
        rate = power * self.spread
        rest = _germ(np.log(max(low, 0.0)) - rate, np.log(high) - rate, LEVEL)
        if logs:
            rest = self._add(rest, Germ(min(logs, 0.0), max(logs, 0.0), (0.0, 0.5)))
        return self._add(Germ.exact((_LOGARITHMIC, rate)), rest)

    def _exp(self, germ: Germ) -> Germ:
        rate, rest = self.split(germ, _LOGARITHMIC)
        if rest.order <= LEVEL:  # then it is a power of t
            low, high = (float(np.exp(rate + end)) for end in self.at_order(rest, LEVEL))
            return Germ(min(low, _HUGE), high, _sum((rate / self.spread, 0.0)))
        low, high, (power, logs), _ = whole = self.whole(germ)
        # The growth is at least 1 + least * log(t).
        least = power + (logs >= 1) * logs / self.spread
        if logs < 0 or whole.order <= LEVEL:
            (low, high), least = self.at_order(whole, LEVEL), 0.0
        if high <= 0:
            return Germ(
                0.0, float(np.exp(high)), (max(high * least, -_FASTEST) if least else 0.0, 0.0)
            )
        if low > 0:
            return Germ(
                min(float(np.exp(low)), _HUGE),
                math.inf,
                (min(low * least, _FASTEST) if least else 0.0, 0.0),
            )
        return Germ(0.0, math.inf)


def _sum(*orders: Order) -> Order:
    """Rounded, so that the powers in S ** 1.4 / S ** 0.4 make just 1."""
    power, logs = (round(sum(parts), 12) + 0.0 for parts in zip(*orders, strict=True))
    return power, logs


def _floats(ends: Range | np.ndarray) -> tuple[float, float]:
    return float(ends[0]), float(ends[1])


def _germ(low: float, high: float, order: Order) -> Germ:
    return Germ(float(np.fmax(low, -np.inf)), float(np.fmin(high, np.inf)), order)
