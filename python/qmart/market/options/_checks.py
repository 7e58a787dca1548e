"""The strikes, kinds and support of an option market, validated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats, as_floats, as_vector, require_finite, spell
from qmart.expression._domain import Domain
from qmart.market.options._carry import flag
from qmart.market.options._prices import LARGEST_PRICE


def checked_strikes(values: Any) -> Floats:
    """One or more, each a usable number."""
    strikes = as_floats(values, "strikes").copy()
    if strikes.ndim != 1 or not strikes.size:
        raise ValueError(f"strikes has shape {strikes.shape}, but must list one or more strikes")
    require_finite(strikes, "strikes")
    wrong = np.abs(strikes) > LARGEST_PRICE / 3
    if wrong.any():
        i = int(wrong.argmax())
        raise ValueError(f"strikes[{i}] is {spell(strikes[i])}; a strike cannot be so large")
    return strikes


def checked_flags(values: Any, size: int) -> NDArray[np.bool_]:
    """Whether each option is a call."""
    flags = as_vector(values, "is_call", size, "quote")
    is_call: NDArray[np.bool_] = flags == 1
    wrong = ~is_call & (flags != 0)
    if wrong.any():
        i = int(wrong.argmax())
        raise ValueError(f"is_call[{i}] is {spell(flags[i])}; it must be True or False")
    return is_call


def checked_domain(strikes: Floats, bottom: Any, top: Any) -> Domain:
    """The support that these inputs ask for."""
    low = _checked_end(bottom, "bottom", -math.inf if strikes.min() < 0 else 0.0, -math.inf)
    high = _checked_end(top, "top", math.inf, math.inf)
    if low >= high:
        raise ValueError(f"{flag('top')} is {high:g}; it must be above the bottom, {low:g}")
    return Domain.around(strikes, low, high)


def _checked_end(given: Any, name: str, default: float, endless: float) -> float:
    value = as_floats(default if given is None else given, name)
    if value.ndim or not (abs(value) <= LARGEST_PRICE or value == endless):
        raise ValueError(
            f"{name} is {given!r}; it must be {endless}, or at most {LARGEST_PRICE:g} in size"
        )
    return float(value) + 0.0


def require_room_to_pay(
    strikes: Floats, is_call: NDArray[np.bool_], bid: Floats, names: Sequence[str], domain: Domain
) -> None:
    """Refuse a support on which an option that is bid for could never pay."""
    bottom, top, *_ = domain
    is_outside = np.where(is_call, strikes > top, strikes < bottom)
    for i in np.flatnonzero(is_outside & (bid > 0))[-1:].tolist():
        if is_call[i]:
            end, far = f"{flag('top')} is {top:g}", f"highest strike, {strikes.max():g}"
        else:
            end, far = f"{flag('bottom')} is {bottom:g}", f"lowest strike, {strikes.min():g}"
        raise ValueError(
            f"{end}, but {names[i]} is bid at {bid[i]:g} and could then never pay; "
            f"past the {far}, every option can"
        )
