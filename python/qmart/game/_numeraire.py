"""A portfolio that pays in every scenario, as the unit in which the game counts payoffs.

In its units a martingale measure has mass at most 1, so it is a mixed strategy. A claim that grows
with the assets is also bounded, which keeps the game's entries near its value.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qmart._native import game
from qmart.base._arrays import Floats
from qmart.core._settings import Settings
from qmart.game._pacing import slices
from qmart.market._enumerable import Enumerable

_SEARCH_STEPS = (1 << 12, 1 << 15, 1 << 18, 1 << 20)
_PLACEHOLDER = 1e3  # in the unit that brings real quotes to about 1
_LEAST_COST = 1e-6  # as a share of the legs' prices, for a portfolio that is nearly free


@dataclass(frozen=True)
class Numeraire:
    """A unit of account.

    Attributes:
        portfolio: Costs at most 1, and pays wherever any quoted asset does. ``None`` if no such
            portfolio was found; the unit is then each scenario's size, which cannot be bought.
        deflators: 1 over its payoff in each scenario, or 0 where nothing pays.
        exact: Whether every measure that meets the quotes values it at exactly 1.
        passes: Taken to find it.
        evident: Whether the assets' ranges alone show that it pays, so that those passes only
            tabulated what a query would compute.
    """

    portfolio: Floats | None
    deflators: Floats
    exact: bool
    passes: int = 0
    evident: bool = False


def choose_numeraire(market: Enumerable, settings: Settings) -> Numeraire:
    """Half in riskless assets and half in the other assets of one sign, if that always pays."""
    payoffs = game.Features(market.payoffs, None, None, settings.threads)
    basket = _basket(market)
    values = payoffs.combine(basket, settings.threads)
    if values.min() > 0:
        low, high = market.source.summary.low, market.source.summary.high
        evident = bool(basket @ np.where(basket > 0, low, high) > 0)
        return replace(_scaled(market, basket, values), passes=2, evident=evident)
    sizes = np.zeros(len(values))
    for scale, row in zip(market.quotes.scales, market.payoffs, strict=True):
        sizes += scale * np.abs(row)
    live = sizes > 0
    if np.all(values[live] > 0):
        return replace(_scaled(market, basket, values), passes=3)
    found, passes = _search(market, sizes, settings)
    if found is None:
        return Numeraire(None, len(basket) * _inverse(sizes), exact=False, passes=3 + passes)
    values = payoffs.combine(found, settings.threads)
    return replace(_scaled(market, found, values), passes=4 + passes)


def _tradable(market: Enumerable, quotes: Floats) -> NDArray[np.bool_]:
    """Which of these quotes exist, and are not placeholders far beyond the asset's worth."""
    sizes = np.abs(np.where(np.isfinite(quotes), quotes, np.nan))
    return sizes * market.quotes.scales < _PLACEHOLDER


def _basket(market: Enumerable) -> Floats:
    buyable, sellable = _tradable(market, market.ask), _tradable(market, market.bid)
    low, high = market.source.summary.low, market.source.summary.high
    long = (low >= 0) & (high > 0) & buyable
    short = (high <= 0) & (low < 0) & sellable
    units = market.quotes.scales * (long * 1.0 - short)
    riskless = (low == high) & (units != 0)
    units[riskless] *= max(len(np.flatnonzero(units[~riskless])), 1) / max(int(riskless.sum()), 1)
    return units


def _search(market: Enumerable, sizes: Floats, settings: Settings) -> tuple[Floats | None, int]:
    """A long-short portfolio that always pays, from a game against the scenarios; the passes."""
    live = sizes > 0
    bought = np.flatnonzero(_tradable(market, market.ask))
    assets = np.append(bought, np.flatnonzero(_tradable(market, market.bid)))
    if not len(assets):
        return None, 0
    units = market.quotes.scales[assets] * np.where(np.arange(len(assets)) < len(bought), 1.0, -1.0)
    # Scenarios in which nothing pays must not count, so there a last row pays every trade 1.
    dead = len(market.ask)
    features = game.Features(
        market.payoffs,
        np.where(live, 0.0, 1.0),
        np.where(live, _inverse(sizes), 1.0),
        settings.threads,
    )
    common = np.append(np.zeros(dead), 1.0)
    starts, offsets = np.arange(len(assets) + 1), np.zeros(len(assets))
    matrix = game.Matrix(features, starts, assets, units, offsets, common, None)
    passes = 1
    for steps in _SEARCH_STEPS:
        step = 2 / steps**0.5
        play = game.Play(matrix, step, step, settings.seed)
        if not sum(slices(play, steps, settings)):
            break
        low, high = play.bracket(settings.threads)
        passes += play.passes + 1
        if low > 0 and (low > high / 4 or steps == _SEARCH_STEPS[-1]):
            held = units * play.row_counts() / play.steps
            return np.bincount(assets, held, dead).astype(float), passes
        if high <= 0:  # every trade loses on average under the column player's strategy
            break
    return None, passes


def _scaled(market: Enumerable, portfolio: Floats, values: Floats) -> Numeraire:
    price = market.quotes.cost(portfolio)
    cost = max(price, _LEAST_COST * market.quotes.notionals(portfolio).sum()) or 1.0
    held = portfolio != 0
    exact = price == cost and values.min() > 0 and np.all(market.bid[held] == market.ask[held])
    return Numeraire(portfolio / cost, cost * _inverse(values), bool(exact))


def _inverse(values: Floats) -> Floats:
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0)
