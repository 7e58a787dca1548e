"""How far a restriction that leaves no measure must be widened."""

from __future__ import annotations

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from qmart.restricted._restrictions import (
    LEAST_SIGMA,
    DensityBand,
    LognormalMixture,
    Restriction,
    RestrictionError,
    Slope,
)

_DIGITS = 4
_SIGMA_DIGITS = 2  # nearer to the edge, each search for a mixture is ill-conditioned and slow
_WIDEST = 1e6  # the largest eta, and the largest factor on a band, that is tried
_NARROWEST = 1e-15


def too_tight(within: Restriction, has_measure: Callable[[Any], bool]) -> RestrictionError:
    """The error for ``within``. ``has_measure`` raises ``TimeoutError`` when time is up."""
    try:
        if isinstance(within, Slope):
            return RestrictionError(within, *_wider_slope(within, has_measure))
        if isinstance(within, LognormalMixture):
            return RestrictionError(within, *_narrower_laws(within, has_measure))
        return RestrictionError(within, *_wider_band(within, has_measure))
    except TimeoutError:
        return RestrictionError(within, None, "time ran out before a wider one was found")


def _wider_slope(
    within: Slope, has_measure: Callable[[Restriction], bool]
) -> tuple[Slope | None, str]:
    eta = _least(lambda eta: has_measure(Slope(eta, within.trend)), max(within.eta, _NARROWEST))
    if eta is None:
        return None, f"no eta up to {_WIDEST:g} was found to do, so check the probabilities"
    wider = Slope(_rounded(eta, ROUND_CEILING), within.trend)
    return wider, f"the smallest eta that would do is {wider.eta:g}"


def _narrower_laws(
    within: LognormalMixture, has_measure: Callable[[Restriction], bool]
) -> tuple[LognormalMixture | None, str]:
    def narrower(factor: float) -> LognormalMixture:
        return LognormalMixture(_rounded(max(within.sigma / factor, LEAST_SIGMA), ROUND_FLOOR))

    if (factor := _least(lambda factor: has_measure(narrower(factor)), 1.0, _SIGMA_DIGITS)) is None:
        return (
            None,
            "no sigma was found to do: the quotes need some price to have no weight near it",
        )
    return narrower(factor), f"the largest sigma that would do is {narrower(factor).sigma:g}"


def _wider_band(
    within: DensityBand, has_measure: Callable[[Restriction], bool]
) -> tuple[DensityBand | None, str]:
    """Widen both ends by one factor, and put back an end that did not need it."""
    low, high = within.low, within.high
    factor = _least(lambda factor: has_measure(DensityBand(low / factor, high * factor)), 1.0)
    if factor is None:
        return (
            None,
            f"no band up to {_WIDEST:g} times as wide was found to do, so check the probabilities",
        )
    lower, higher = _rounded(low / factor, ROUND_FLOOR), _rounded(high * factor, ROUND_CEILING)
    one_sided = filter(has_measure, (DensityBand(low, higher), DensityBand(lower, high)))
    wider = next(one_sided, DensityBand(lower, higher))
    return wider, f"the least widening that would do is {wider}"


def _least(suffices: Callable[[float], bool], low: float, digits: int = _DIGITS) -> float | None:
    """The least value above ``low`` that suffices, from above, by bisection of its logarithm."""
    high, stride = 2 * low, 2.0
    while not suffices(high):
        if high >= _WIDEST:
            return None
        low, high, stride = high, min(high * stride, _WIDEST), 2 * stride
    while high > low * (1 + 0.1 ** (digits + 1)):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def _rounded(value: float, direction: str) -> float:
    return float(Context(prec=_DIGITS, rounding=direction).create_decimal(repr(value)))
