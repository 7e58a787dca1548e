"""Assets, what they pay in each scenario, and what they cost today."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import (
    Floats,
    as_floats,
    as_vector,
    contiguous,
    require_finite,
    spell,
)
from qmart.base._labels import table_axes
from qmart.base._machine import require_memory
from qmart.core._quotes import Quotes
from qmart.core._trades import Sides
from qmart.market._binding import bind
from qmart.market._enumerable import Enumerable, Listable
from qmart.market._frictions import checked_frictions
from qmart.scenarios._opening import is_streamed, open_source, require_real, scenario_count
from qmart.scenarios._rows import is_mapped, is_stored
from qmart.scenarios._source import ArraySource, require_probabilities, summarise

_Function = Callable[..., Any]
_Quotes = ArrayLike | Mapping[Any, float]
_NO_QUOTES = "the market has no quotes: give prices, or bid and ask"


class Market(Enumerable):
    """A one-period market: assets with known payoffs in K scenarios, and their quotes.

    No asset is special. A bond may pay any amount, sit in any row or be absent; payoffs may be
    negative, and assets redundant. Quotes that allow an arbitrage are accepted here, so that
    `find_arbitrage` can show it; pricing refuses them.

    Labels align. A Series or a mapping is matched to the index of a DataFrame of payoffs, or to
    ``names``; probabilities, underlyings and claims are matched to its columns. Whatever has no
    labels is taken in the order of ``payoffs``.

    Args:
        payoffs: A row for each asset and a column for each scenario (the paper's S). A C-ordered
            float64 array is used in place, so it must not change while the market is in use; any
            other is converted once. A memory map or a Dask array is read a part at a time. So is a
            function from a scenario's index to its payoffs, which Numba compiles.
        prices: Each asset's exact price. Give either this, or ``bid`` and ``ask``.
        bid: What each asset can be sold for; ``-inf`` where it cannot.
        ask: What each asset can be bought for; ``inf`` where it cannot.
        names: The assets' names; by default their labels. Those that are identifiers can be used
            in expressions.
        probabilities: The real-world probability of each scenario (the paper's P). Bounds do not
            depend on it, unless they are restricted.
        underlyings: Named values in each scenario, which claims are written in terms of. An
            asset's name stands for its payoffs.
        scenarios: The number of scenarios, if ``payoffs`` is a function. Probabilities and
            underlyings are then functions too.
        fee: What it costs to buy or sell a unit, besides its price. This and the sizes are each
            one number for all the assets, or one for each.
        bid_size: The most units that can be sold; 0 voids the bid, and ``inf`` or ``None`` sets no
            limit.
        ask_size: The most that can be bought.

    Raises:
        ValueError: A shape does not fit, labels differ, or an entry is not a usable number.

    Notes:
        Labels are those of pandas, polars or Dask, or a mapping's keys. To match by position, pass
        ``.to_numpy()``. Arrays in a result are in the order of ``payoffs``.

        - The index names the assets; failing that, the quotes' text labels do. ``names`` renames
          them by position, unless that gives one asset the label of another.
        - In a list of rows, each Series is matched to the first. Their ``.name`` counts only if the
          quotes' labels are all of them, since a Series may keep the name of what it came from.
        - The labels 0, 1, 2, ... count as none, unless the other side has them in another order.
          Integer labels are not held against ``names``.
        - Repeated labels must come in the same order on both sides. So must all labels if
          ``payoffs`` has none, since nothing then tells which order is right.
        - A frame whose labels show it to be transposed is refused, and so are masked entries.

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
        payoffs: ArrayLike | _Function,
        prices: _Quotes | None = None,
        *,
        bid: _Quotes | None = None,
        ask: _Quotes | None = None,
        names: Sequence[str] | None = None,
        probabilities: ArrayLike | _Function | None = None,
        underlyings: Mapping[str, ArrayLike | _Function] | None = None,
        scenarios: int | None = None,
        fee: _Quotes | None = None,
        bid_size: _Quotes | None = None,
        ask_size: _Quotes | None = None,
    ) -> None:
        payoffs, by_asset, by_scenario = table_axes(payoffs, "payoffs", "asset", "scenario")
        given, self._shape = _checked_payoffs(payoffs, scenarios, (prices, bid, ask))
        assets, scenarios = self._shape
        named = None if names is None else by_asset.named(names, assets)
        self._bid, self._ask = _checked_quotes(
            by_asset.aligned(prices, "prices"),
            by_asset.aligned(bid, "bid"),
            by_asset.aligned(ask, "ask"),
            self._shape,
        )
        quoted = Sides(self._bid, self._ask)
        if frictions := checked_frictions(by_asset, quoted, fee, bid_size, ask_size):
            self._frictions, (self._bid, self._ask) = frictions, frictions.firm
        self._names = named or by_asset.names() or _default_names(assets)
        self._underlying_rows, own = _checked_underlyings(underlyings, self._names)
        own = {
            name: by_scenario.aligned(row, f"underlyings[{name!r}]") for name, row in own.items()
        }
        probabilities = by_scenario.aligned(probabilities, "probabilities")
        self.scenario_axis = by_scenario
        if is_streamed(payoffs):
            self.source = open_source(given, self._shape, self._names, probabilities, own)
            self._own_underlyings = []
        else:
            chances = _checked_probabilities(probabilities, scenarios)
            self._own_underlyings = [
                _checked_row(values, f"underlyings[{name!r}]", scenarios)
                for name, values in own.items()
            ]
            self.source = ArraySource(contiguous(given, "payoffs"), chances)

    def load(self) -> Market:
        """This market in memory, for the methods that cannot read one a part at a time.

        Raises:
            ValueError: It would not fit.

        Example:
            >>> import qmart
            >>> market = qmart.Market(lambda k: (1, 80 + 20 * k), [1, 100], scenarios=3)
            >>> market.load().payoffs
            array([[  1.,   1.,   1.],
                   [ 80., 100., 120.]])
        """
        source = self.source
        if isinstance(source, ArraySource):
            return self
        rows = len(source.labels) + (source.probabilities is not None)
        require_memory(8 * rows * self._shape[1], "loading this market")

        def loaded(values: Any) -> Floats:
            return np.array(values, np.float64, order="C", copy=is_mapped(values) or None)

        market = copy.copy(self)
        market._own_underlyings = [
            _checked_row(loaded(source.shown_row(row)), label, self._shape[1])
            for row, label in list(enumerate(source.labels))[self._shape[0] :]
        ]
        chances = None if source.probabilities is None else loaded(self.probabilities)
        chances = _checked_probabilities(chances, self._shape[1])
        market.source = ArraySource(loaded(self.payoffs), chances)
        market._origin = None if is_stored(source.whole.payoffs) else self
        return market

    def on_dask(self) -> Market:
        """This generated market, with each pass shared among the workers of Dask's scheduler.

        That is the current ``dask.distributed.Client`` if there is one, and else local threads.

        Example:
            >>> import qmart
            >>> market = qmart.Market(lambda k: (1, 80 + 20 * k), [1, 100], scenarios=3).on_dask()
            >>> qmart.price_bound(market, "max(S - 100, 0)").price
            10.0
        """
        source = self.source
        if isinstance(source, ArraySource) or isinstance(source.whole.payoffs, np.ndarray):
            raise ValueError(
                "on_dask() is for generated markets; to share stored payoffs among workers, give "
                "Market a Dask array"
            )
        market = copy.copy(self)
        market.source = copy.copy(source)
        market.source.on_dask = True
        return market

    def formulate(self, claims: Any, needs_memory: str | None = None) -> Listable:
        return bind(self, claims, needs_memory=needs_memory)

    @staticmethod
    def _of(payoffs: Floats, quotes: Quotes) -> Market:
        """A plain market with another's quotes, in their units."""
        market = Market(payoffs, bid=quotes.bid, ask=quotes.ask)
        market._names, market._scales = quotes.names, quotes.scales
        return market


def _checked_payoffs(
    payoffs: Any, scenarios: Any, quotes: tuple[Any, ...]
) -> tuple[Any, tuple[int, int]]:
    if callable(payoffs):
        sides = (side for side in quotes if side is not None)
        sizes = (
            len(x) if isinstance(x, Mapping) else as_floats(x, "the quotes").size for x in sides
        )
        if not (assets := next(sizes, 0)):
            raise ValueError(_NO_QUOTES)
        return payoffs, (assets, scenario_count(scenarios))
    if scenarios is not None:
        raise ValueError("scenarios= is for a function; an array of payoffs has its own shape")
    if is_streamed(payoffs):
        require_real(payoffs, "payoffs")
    matrix = payoffs if is_streamed(payoffs) else as_floats(payoffs, "payoffs")
    if matrix.size == 0:
        raise ValueError(
            f"the market is empty: payoffs has shape {matrix.shape}, but needs at least one asset "
            "and one scenario"
        )
    if matrix.ndim != 2:
        raise ValueError(f"payoffs has shape {matrix.shape}, but must be (assets, scenarios)")
    return matrix, (int(matrix.shape[0]), int(matrix.shape[1]))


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
        raise ValueError(_NO_QUOTES)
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


@lru_cache(maxsize=8)
def _default_names(assets: int) -> tuple[str, ...]:
    return tuple(f"asset {i}" for i in range(assets))


def _checked_probabilities(values: Any, scenarios: int) -> Floats | None:
    if values is None:
        return None
    probabilities = as_vector(values, "probabilities", scenarios, "scenario")
    require_probabilities(summarise(probabilities, "probabilities"), scenarios)
    return probabilities


def _checked_row(values: Any, what: str, scenarios: int) -> Floats:
    row = as_vector(values, what, scenarios, "scenario")
    summarise(row, what)
    return row


def _checked_underlyings(
    underlyings: Any, assets: tuple[str, ...]
) -> tuple[dict[str, int], dict[str, Any]]:
    """Each underlying's row, and what was given for those that are not assets."""
    if underlyings is None:
        return {}, {}
    if not hasattr(underlyings, "items"):
        raise ValueError("underlyings must map names to values, as in {'S': prices}")
    rows, own = {}, dict[str, Any]()
    for name, values in underlyings.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"underlyings has the name {name!r}, which is not an identifier")
        if not isinstance(values, str):
            rows[name], own[name] = len(assets) + len(own), values
        elif (count := assets.count(values)) == 1:
            rows[name] = assets.index(values)
        else:
            raise ValueError(f"underlyings[{name!r}] is {values!r}, which names {count} assets")
    return rows, own
