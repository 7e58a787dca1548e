"""Assets, what they pay in each scenario, and what they cost today."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qmart.market.arrays import Floats, as_floats, as_vector, read_only, require_finite, spell
from qmart.market.scales import quote_scales
from qmart.market.source import ArraySource, summarise

if TYPE_CHECKING:
    from qmart.market.results import Bound

_PROBABILITY_ROUNDING = 1e-5  # enough for probabilities that were stored as float32


class Market:
    """A one-period market: assets with known payoffs in K scenarios, and their quotes.

    No asset is special. A bond may pay any amount, sit in any row or be absent; payoffs may be
    negative, and assets redundant. Quotes that allow an arbitrage are accepted here, so that
    `find_arbitrage` can show it; pricing refuses them.

    Args:
        payoffs: A row for each asset and a column for each scenario (the paper's S). A C-ordered
            float64 array is used in place, so it must not change while the market is in use.
        prices: Each asset's exact price. Give either this, or ``bid`` and ``ask``.
        bid: What each asset can be sold for; ``-inf`` where it cannot.
        ask: What each asset can be bought for; ``inf`` where it cannot.
        names: The assets' names. Those that are identifiers can be used in expressions.
        probabilities: The real-world probability of each scenario (the paper's P). Bounds do not
            depend on it, unless they are restricted.
        underlyings: Named values in each scenario, which claims are written in terms of.

    Raises:
        ValueError: A shape does not fit, or an entry is not a usable number.

    Example:
        >>> import qmart
        >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100], names=["bond", "stock"])
        >>> market
        Market(2 assets, 3 scenarios)
        >>> qmart.price_bound(market, "max(stock - 100, 0)", side="upper").price
        10.0
    """

    def __init__(
        self,
        payoffs: ArrayLike,
        prices: ArrayLike | None = None,
        *,
        bid: ArrayLike | None = None,
        ask: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        probabilities: ArrayLike | None = None,
        underlyings: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        matrix = _checked_payoffs(payoffs)
        assets, scenarios = self._shape = matrix.shape[0], matrix.shape[1]
        self._bid, self._ask = _checked_quotes(prices, bid, ask, self._shape)
        self._names = _checked_names(names, assets)
        self._probabilities = _checked_probabilities(probabilities, scenarios)
        self._underlyings = _checked_underlyings(underlyings, scenarios)
        self._source = ArraySource(np.require(matrix, requirements=["C", "A"]))
        self._known_scales: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The number of assets and the number of scenarios."""
        return self._shape

    @property
    def payoffs(self) -> Floats:
        """What each asset pays in each scenario, read-only."""
        return read_only(self._source.payoffs)

    @property
    def bid(self) -> Floats:
        """What each asset can be sold for; ``-inf`` where it cannot."""
        return read_only(self._bid)

    @property
    def ask(self) -> Floats:
        """What each asset can be bought for; ``inf`` where it cannot."""
        return read_only(self._ask)

    @property
    def names(self) -> tuple[str, ...]:
        """The assets' names; by default ``"asset 0"`` and so on."""
        return self._names

    @property
    def probabilities(self) -> Floats | None:
        """The real-world probability of each scenario, if it was given."""
        return None if self._probabilities is None else read_only(self._probabilities)

    @property
    def underlyings(self) -> Mapping[str, Floats]:
        """The named values in each scenario that claims are written in terms of."""
        return MappingProxyType({name: read_only(row) for name, row in self._underlyings.items()})

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._shape[0]} assets, {self._shape[1]} scenarios)"

    @property
    def _scales(self) -> Floats:
        if self._known_scales is None:
            self._known_scales = quote_scales(self._source, self._shape[1], self._bid, self._ask)
        return self._known_scales

    def _refined_for(self, claims: Sequence[object]) -> Market:
        """The market to price these claims on, for subclasses that choose their own scenarios."""
        return self

    def _warnings(
        self, claim: object, bound: Bound, reprice: Callable[[Market], float]
    ) -> tuple[str, ...]:
        """What ``bound`` owes to that choice. ``reprice`` finds it exactly on another market."""
        return ()


def require_market(market: object) -> None:
    """Refuse anything else as a market, such as swapped arguments or a whole chain."""
    if not isinstance(market, Market):
        hint = "; choose one with its .market(expiry)" if hasattr(market, "expiries") else ""
        raise TypeError(f"market must be a qmart.Market, not {type(market).__name__}{hint}")


def _checked_payoffs(payoffs: Any) -> Floats:
    matrix = as_floats(payoffs, "payoffs")
    if matrix.size == 0:
        raise ValueError(
            f"the market is empty: payoffs has shape {matrix.shape}, but needs at least one asset "
            "and one scenario"
        )
    if matrix.ndim != 2:
        raise ValueError(f"payoffs has shape {matrix.shape}, but must be (assets, scenarios)")
    return matrix


def _checked_quotes(
    prices: Any, bid: Any, ask: Any, shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    if prices is not None:
        if bid is not None or ask is not None:
            raise ValueError("give either prices, or bid and ask, but not both")
        exact = _per_asset(prices, "prices", shape)
        require_finite(exact, "prices")
        return exact, exact
    if bid is None and ask is None:
        raise ValueError("the market has no quotes: give prices, or bid and ask")
    return _checked_side(bid, "bid", -np.inf, shape), _checked_side(ask, "ask", np.inf, shape)


def _checked_side(values: Any, what: str, absent: float, shape: tuple[int, int]) -> Floats:
    if values is None:
        raise ValueError(f"{what} is missing; use {absent} for each asset that has none")
    quotes = _per_asset(values, what, shape)
    wrong = np.isnan(quotes) | (quotes == -absent)
    if wrong.any():
        i = int(wrong.argmax())
        raise ValueError(
            f"{what}[{i}] is {spell(quotes[i])}; use {absent} where there is no {what}"
        )
    return quotes


def _per_asset(values: Any, what: str, shape: tuple[int, int]) -> Floats:
    vector = as_floats(values, what)
    if vector.shape == (shape[1],) != (shape[0],):
        raise ValueError(
            f"{what} has {shape[1]} values, but payoffs has shape {shape}: payoffs needs a row for "
            "each asset and a column for each scenario, and looks transposed"
        )
    return as_vector(vector, what, shape[0], "asset").copy()


def _checked_names(names: Any, assets: int) -> tuple[str, ...]:
    if names is None:
        return _default_names(assets)
    if isinstance(names, str) or not np.iterable(names):
        raise ValueError(f"names must list one name per asset, not {names!r}")
    listed = tuple(map(str, names))
    if len(listed) != assets:
        raise ValueError(f"names has {len(listed)} entries, but payoffs has {assets} assets")
    return listed


@lru_cache(maxsize=8)
def _default_names(assets: int) -> tuple[str, ...]:
    return tuple(f"asset {i}" for i in range(assets))


def _checked_probabilities(values: Any, scenarios: int) -> Floats | None:
    if values is None:
        return None
    probabilities = as_vector(values, "probabilities", scenarios, "scenario")
    summary = summarise(probabilities, "probabilities")
    if summary.low[0] < 0:
        k = summary.extremes[0]
        raise ValueError(f"probabilities[{k}] is {spell(probabilities[k])}; it cannot be negative")
    total = summary.mean[0] * scenarios
    if abs(total - 1) > _PROBABILITY_ROUNDING:
        raise ValueError(f"probabilities sum to {total:.9g}, but must sum to 1")
    return probabilities


def _checked_underlyings(underlyings: Any, scenarios: int) -> dict[str, Floats]:
    if underlyings is None:
        return {}
    if not hasattr(underlyings, "items"):
        raise ValueError("underlyings must map names to values, as in {'S': prices}")
    checked = {}
    for name, values in underlyings.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"underlyings has the name {name!r}, which is not an identifier")
        checked[name] = as_vector(values, f"underlyings[{name!r}]", scenarios, "scenario")
        summarise(checked[name], f"underlyings[{name!r}]")
    return checked
