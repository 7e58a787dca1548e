"""What trading costs besides the spread, and how much trades at each quote."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices, as_floats, as_vector, spell
from qmart.base._labels import Axis
from qmart.base._tolerances import EXACT_SUM
from qmart.core._quotes import Limits
from qmart.core._trades import Sides


class Frictions(NamedTuple):
    """The first two are as in a `PriceList`. A size is infinite where there is no limit."""

    firm: Sides
    quoted: Sides
    sizes: Sides

    @classmethod
    def none(cls, bid: Floats, ask: Floats) -> Frictions:
        """Those of quotes at which any size trades for free."""
        return cls(Sides(bid, ask), Sides(bid, ask), Sides(*np.full((2, len(bid)), np.inf)))

    @classmethod
    def joined(cls, parts: Sequence[Frictions], kept: Indices | slice = slice(None)) -> Frictions:
        """Those of each part's assets in turn, or of some of them."""
        table = np.concatenate([np.array(part) for part in parts], axis=-1)[..., kept]
        return cls(*(Sides(*sides) for sides in table.copy()))

    @property
    def limits(self) -> Limits | None:
        """Those that the sizes set on a portfolio, if any."""
        sizes = np.where(np.isfinite(self.firm), self.sizes, np.inf)
        return Limits(-sizes[0], sizes[1]) if sizes.min() < np.inf else None


def checked_frictions(
    axis: Axis, quoted: Sides, fee: Any, bid_size: Any, ask_size: Any
) -> Frictions | None:
    """Each is a number, or one for each asset. A fee widens a quote, and a size of 0 voids it."""
    if fee is None and bid_size is None and ask_size is None:
        return None
    count = len(quoted.bid)
    fees = _amounts(axis, fee, "fee", count, 0.0)
    sizes = Sides(
        _amounts(axis, bid_size, "bid_size", count, np.inf),
        _amounts(axis, ask_size, "ask_size", count, np.inf),
    )
    bid, ask = quoted.bid - fees, quoted.ask + fees
    # Quotes that are crossed by just the two fees must not be left crossed by rounding.
    bid = np.where((fees > 0) & (bid <= ask + EXACT_SUM * np.abs(ask)), np.minimum(bid, ask), bid)
    firm = Sides(np.where(sizes.bid > 0, bid, -np.inf), np.where(sizes.ask > 0, ask, np.inf))
    return Frictions(firm, quoted, sizes)


def _amounts(axis: Axis, given: Any, what: str, count: int, default: float) -> Floats:
    if given is None:
        return np.full(count, default)
    if isinstance(given, bool | str):
        raise ValueError(f"{what} must be a number, or one for each asset, not {given!r}")
    amounts = as_floats(axis.aligned(given, what), what)
    is_one = amounts.ndim == 0
    amounts = np.full(count, amounts) if is_one else as_vector(amounts, what, count, "asset").copy()
    if (wrong := ~(amounts >= 0) | (amounts > max(default, np.finfo(float).max))).any():
        i = int(wrong.argmax())
        which = what if is_one else f"{what}[{i}]"
        rule = "0 or more, or inf for no limit" if default else "finite, and cannot be negative"
        raise ValueError(f"{which} is {spell(amounts[i])}; it must be {rule}")
    return amounts
