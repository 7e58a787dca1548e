"""Whether a bound depends on where a market has chosen to end its support."""

from __future__ import annotations

import math
from collections.abc import Callable

from qmart.base._tolerances import MATERIAL_CHANGE
from qmart.core._errors import SolverError
from qmart.core._protocols import Target
from qmart.core._results import FACTORS, Bound, Side
from qmart.core._settings import Settings
from qmart.lp._bounds import exact_bounds
from qmart.market._enumerable import Enumerable

WIDER = 10.0  # times the support, to compare with


class LowTopError(ValueError):
    """An option chain allows no arbitrage, but has a measure only on a support up to ``top``."""

    def __init__(self, assumed: float, top: float) -> None:
        super().__init__(assumed, top)
        self.assumed, self.top = assumed, top

    def __str__(self) -> str:
        return (
            f"the quotes allow no strong arbitrage, but need S to be able to end above "
            f"{self.assumed:g}; give the market top={self.top:g} (--top)"
        )


def edge_warning(
    market: Enumerable,
    other: Callable[[], Enumerable],
    edge: str,
    claim: object,
    bound: Bound,
    blur: float,
) -> str | None:
    """The end of a sentence, if the bound is another on the ``other`` market, with this edge.

    A change of ``blur`` is rounding.
    """
    unknown = f"the {bound.side} bound may depend on that edge"
    if bound.status == "limit":
        return unknown
    low, high = bound.bracket
    try:
        # An approximate method's own error must not pass for the effect of the edge.
        is_exact = low == high or high - low <= MATERIAL_CHANGE / 2 * abs(bound.price)
        here = bound.price if is_exact else _exact_bound(market, claim, bound.side)
        there = _exact_bound(other(), claim, bound.side)
    except LowTopError:
        outcome = "no measure meets the quotes"
    except (ValueError, SolverError):
        return f"{unknown}: the claim could not be priced with the edge at {edge}"
    else:
        if math.isclose(here, there, rel_tol=MATERIAL_CHANGE, abs_tol=blur):
            return None
        outcome = f"it is {there:.8g} instead of {here:.8g}"
    return f"the {bound.side} bound depends on that edge: with the edge at {edge} {outcome}"


def _exact_bound(market: Enumerable, claim: object, side: Side) -> float:
    return exact_bounds(market.formulate(claim), [Target(0, FACTORS[side])], Settings())[0].price
