"""Interval arithmetic on a whole tail: every price beyond some one, or on the way to a pole.

A tail is every ``t >= 1``. The price is a multiple of ``t``, or differs from a knot by a multiple
of ``1 / t``. Plain intervals would make ``S / (S + 1)`` anything from 0 up, so each value here is
an interval times a known rate of growth.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qmart.expression._enclosure import Range, compared, power, times
from qmart.expression._operations import COMPARISONS

# The growth ``t ** power * ell ** logs``, where ``ell = 1 + log(t) / spread`` grows as log(S) does.
Order = tuple[float, float]
LEVEL: Order = (0.0, 0.0)
LINEAR: Order = (1.0, 0.0)
_HUGE = 1e300  # a lower limit, for what overflows


class Germ(NamedTuple):
    """``slope * t``, and between ``low`` and ``high`` times the growth of ``order``."""

    low: float
    high: float
    order: Order = LEVEL
    slope: float = 0.0

    def __neg__(self) -> Germ:
        return Germ(-self.high, -self.low, self.order, -self.slope)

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
        """The same with its slope taken into the interval."""
        if not germ.slope:
            return germ
        return self._add(germ._replace(slope=0.0), Germ(germ.slope, germ.slope, LINEAR))

    def at_order(self, germ: Germ, order: Order) -> Range:
        """The interval of a germ without a slope, as a multiple of another growth."""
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
        return _germ(x[0] + y[0], x[1] + y[1], order, a.slope + b.slope)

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
        if _is_number(b):
            return self._raised(a, b.low)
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
        if _is_number(a):
            a, b = b, a
        if not _is_number(b):
            a, b = self.whole(a), self.whole(b)
        order = a.order[0] + b.order[0], a.order[1] + b.order[1]
        return _germ(*times(a[:2], b[:2]), order, a.slope and a.slope * b.low)

    def _raised(self, germ: Germ, exponent: float) -> Germ:
        low, high, order, _ = self.whole(germ)
        return _germ(*power((low, high), exponent), (order[0] * exponent, order[1] * exponent))

    def _floor(self, germ: Germ) -> Germ:
        if germ.slope or germ.order > LEVEL:
            return self._add(germ, Germ(-1.0, 0.0))
        return Germ(*_floats(np.floor(self.at_order(germ, LEVEL))))

    def _log(self, germ: Germ) -> Germ:
        low, high, (power, logs), _ = self.whole(germ)
        rest = _germ(np.log(max(low, 0.0)), np.log(high), LEVEL)
        # log(t) is spread * (ell - 1), and log(ell) lies between 0 and ell - 1.
        sure, unsure = power * self.spread, (min(logs, 0.0), max(logs, 0.0))
        if not (power or logs):
            return rest
        rate = sure + unsure[0], sure + unsure[1]
        return Germ(min(rate[0], rest.low), max(rate[1], rest.high), (0.0, 1.0))

    def _exp(self, germ: Germ) -> Germ:
        whole = self.whole(germ)
        (power, logs), is_growing = whole.order, whole.order > LEVEL
        if not is_growing or logs < 0:
            low, high = self.at_order(whole, LEVEL)
            return Germ(min(float(np.exp(low)), _HUGE), float(np.exp(high)))
        # The growth is at least 1 + least * log(t), and for ell itself just that.
        least = power + (logs >= 1) * logs / self.spread
        low, high = min(float(np.exp(whole.low)), _HUGE), float(np.exp(whole.high))
        is_exact = whole.order == (0.0, 1.0) and high < math.inf
        if whole.high <= 0 or (is_exact and whole.low * least <= 1):
            floor = low if is_exact and whole.low == whole.high else 0.0
            return Germ(floor, high, (max(whole.high * least, -(_HUGE**0.1)), 0.0))
        if whole.low > 0:
            return Germ(low, math.inf, (min(whole.low * least, _HUGE**0.1), 0.0))
        return Germ(0.0, math.inf)


def _is_number(germ: Germ) -> bool:
    return germ.low == germ.high and germ.order == LEVEL and not germ.slope


def _floats(ends: Range | np.ndarray) -> tuple[float, float]:
    return float(ends[0]), float(ends[1])


def _germ(low: float, high: float, order: Order, slope: float = 0.0) -> Germ:
    if not math.isfinite(slope):
        return _UNKNOWN
    return Germ(float(np.fmax(low, -np.inf)), float(np.fmin(high, np.inf)), order, slope)
