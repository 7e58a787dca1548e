"""Claims with names, and several claims held together as one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmart.base._arrays import Floats, as_floats
from qmart.base._labels import labels_of
from qmart.base._parameters import finite
from qmart.expression._expression import Expression, is_function, parse, weighted_sum
from qmart.market._enumerable import Enumerable
from qmart.scenarios._rows import Call


class Named(list[Any]):
    """A list of claims, with expressions parsed, that keeps a name for each."""

    def __init__(self, pairs: Iterable[tuple[Any, Any]]) -> None:
        items = list(pairs)
        self.names = [name for name, _ in items]
        for name, count in Counter(self.names).items():
            if count > 1:
                raise ValueError(f"the name {name!r} is given to {count} claims")
        super().__init__(_parsed(*item) for item in items)

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Put a claim's name before an error that starts with its expression."""
        try:
            yield
        except ValueError as error:
            for name, claim in zip(self.names, self, strict=True):
                if isinstance(claim, Expression) and str(error).startswith(repr(claim.text)):
                    raise ValueError(f"claims[{name!r}]: {error}") from None
            raise


@dataclass(frozen=True, eq=False)
class Net:
    """A sum of claims that are not all expressions, so only a market can add them up."""

    claims: Named
    quantities: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class PartlyWritten:
    """A callable of the underlyings: an expression, whose kinks are known, and some functions."""

    underlyings: tuple[str, ...]
    written: Expression
    calls: Sequence[tuple[Call, float]]

    def __call__(self, *prices: Floats) -> Floats:
        paid = self.written.evaluate(dict(zip(self.underlyings, prices, strict=True)))
        total: Floats = paid + np.zeros(np.shape(prices[0]))
        for call, quantity in self.calls:
            total += quantity * as_floats(call(lambda i: np.array(prices[i])), call.what)
        return total


def net(claims: Any, quantities: Any) -> Any:
    """A book as one claim: the sum of its claims, each times its quantity.

    Risks that offset each other need no hedge, so this claim's interval lies within the sum of the
    parts' intervals, and is usually much narrower. A book of expressions is an expression, and
    its bounds are proven in the same way.

    Args:
        claims: A mapping or a Series from names to claims; or a list of claims.
        quantities: The number of each under the same names, or in the same order. One that is
            owed counts as negative.

    Raises:
        ValueError: A name is repeated or lacks a partner, or a claim or a quantity is not valid.

    Notes:
        Sizes or lots that bind can make the net's interval wider than the sum. On a chain, one
        callable makes the whole net sampled, and arrays can be netted only with arrays. A market
        that is not in memory takes only a net of expressions, which may be of any length.

    Example:
        >>> import qmart
        >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
        >>> claims = {"call": "max(S - 100, 0)", "put": "max(100 - S, 0)"}
        >>> qmart.price_bounds(market, claims)["put"].upper.price
        10.0
        >>> book = qmart.net(claims, {"call": 2, "put": -2})
        >>> [round(bound.price, 9) for bound in qmart.price_bounds(market, book)]
        [0.0, 0.0]
    """
    named, amounts = Named(_items(claims, "claims")), _items(quantities, "quantities")
    if (labels_of(claims) is None) != (labels_of(quantities) is None):
        raise ValueError("claims and quantities must both be keyed by name, or both be lists")
    if not named:
        raise ValueError("the book is empty: it needs at least one claim")
    given, known = dict(amounts), set(named.names)
    for name, count in Counter(name for name, _ in amounts).items():
        if count > 1 or name not in known:
            cause = f"{count} times" if count > 1 else "but claims does not"
            raise ValueError(f"quantities has {name!r}, {cause}")
    for name in named.names:
        if name not in given:
            raise ValueError(f"claims has {name!r}, but quantities does not")
    numbers = tuple(finite(given[name], f"quantities[{name!r}]") for name in named.names)
    if all(isinstance(claim, Expression) for claim in named):
        return weighted_sum(zip(named, numbers, strict=True))
    return Net(named, numbers)


def as_book(claim: Any, market: Any) -> Named | None:
    """The claims of a mapping or a Series, unless it is one claim's payoff in each scenario."""
    if isinstance(claim, tuple) and hasattr(claim, "quantities"):
        raise ValueError("give book.claims to price each claim, or qmart.net(*book) for the whole")
    if labels_of(claim) is None or getattr(claim, "dtype", np.dtype(object)).kind in "biuf":
        return None
    items = _items(claim, "claims")
    values = [value for _, value in items]
    if not isinstance(claim, Mapping) and _spells_payoffs(claim, market):
        return None
    is_book = not values or any(is_claim(value) for value in values)
    return Named(items) if is_book else None


def is_claim(value: object) -> bool:
    """Whether it is a whole claim, and not what one pays in a scenario."""
    return is_function(value) or isinstance(value, Net) or np.iterable(value)


def _items(values: Any, what: str) -> list[tuple[Any, Any]]:
    if labels_of(values) is not None:
        return list(values.items())
    if not isinstance(values, Sequence | np.ndarray) or isinstance(values, str):
        raise ValueError(
            f"{what} must be a mapping or a Series keyed by name, or a list, "
            f"not {type(values).__name__}"
        )
    return list(enumerate(values))


def _spells_payoffs(series: Any, market: Any) -> bool:
    """Whether it has a number for each scenario, though perhaps as text."""
    if not isinstance(market, Enumerable) or len(series) != market.shape[1]:
        return False
    try:
        np.array(series, np.float64)
    except (TypeError, ValueError):
        return False
    return not isinstance(series.index[0], str) or market.scenario_axis.knows(series.index)


def _parsed(name: object, claim: Any) -> Any:
    if not is_claim(claim):
        raise ValueError(
            f"claims[{name!r}] is {claim!r}; give an expression, a callable or an array"
        )
    try:
        return parse(claim) if isinstance(claim, str) else claim
    except ValueError as error:
        raise ValueError(f"claims[{name!r}]: {error}") from None
