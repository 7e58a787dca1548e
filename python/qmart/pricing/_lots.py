"""``lot=``: which assets come in lots, and their bounds' hedges rounded to those."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats, as_vector, distances
from qmart.base._labels import labels_of
from qmart.base._parameters import not_negative, positive
from qmart.core._protocols import Target
from qmart.core._quotes import Contract, Limits
from qmart.core._results import Bound
from qmart.core._settings import Settings
from qmart.lp._bounds import BoundGoal, charged
from qmart.lp._lot_search import LotSearch
from qmart.lp._lots import Rounding
from qmart.lp._sizes import outcomes
from qmart.market._enumerable import Enumerable, Listable


def in_whole_lots(
    run: Callable[..., list[Bound]],
    market: Enumerable,
    lot: Any,
    problem: Listable,
    targets: Sequence[Target],
    settings: Settings,
) -> list[Bound]:
    """The bounds of an exact method, with each hedge rounded and proven again."""
    contracts = list(market.contracts)
    lots, quotes = _checked(lot, market, contracts), problem.quotes
    least, most = quotes.limits or (-np.inf, np.inf)
    problem.require_bounds(targets, settings)
    # These leave no room in a position that has a lot, so no top-up touches one.
    frozen = Limits(np.where(lots > 0, np.inf, least), np.where(lots > 0, -np.inf, most))
    oracle, searches = problem.requoted(quotes._replace(limits=frozen)), dict[Target, LotSearch]()

    def finish(goal: BoundGoal) -> Bound:
        if goal.proof.hedge is not None:
            keys = np.union1d(goal.working.keys[outcomes(goal.working.keys)], problem.likely())
            rounding = Rounding(oracle, goal.proof, lots)
            searches[goal.proof.target] = LotSearch(rounding, keys, settings)
        return goal.bound()

    exactly = replace(settings, rtol=None, atol=0.0, report=None)
    bounds = dict(zip(targets, run(problem, targets, exactly, finish=finish), strict=True))
    passes = bounds[targets[0]].cost.passes
    for done, (target, search) in enumerate(searches.items()):
        seconds = settings.seconds_left / (len(searches) - done)
        end = search.run(partial(_strikes_away, contracts), seconds)
        bounds[target], passes = search.best.bound(bounds[target], end), passes + search.best.passes
    rounded = charged(list(bounds.values()), passes=passes, seconds=settings.seconds)
    return oracle.annotated(rounded, targets, settings)


def _checked(lot: Any, market: Enumerable, contracts: Sequence[Contract]) -> Floats:
    """Each asset's lot, which is 0 where any amount can be held."""
    names = market.names
    if labels_of(lot) is not None:
        lots, counts = np.zeros(len(names)), Counter(names)
        for name, value in lot.items():
            if counts[name] != 1:
                cause = f"names {counts[name]} assets" if counts[name] else "the market lacks"
                raise ValueError(f"lot has {name!r}, which {cause}")
            lots[names.index(name)] = not_negative(value, f"lot[{name!r}]")
        return lots
    if np.iterable(lot) and not isinstance(lot, str):
        values = as_vector(lot, "lot", len(names), "asset").tolist()
        return np.array([not_negative(value, f"lot[{i}]") for i, value in enumerate(values)])
    size, kinds = positive(lot, "lot"), np.array([contract.kind for contract in contracts])
    if "asset" in kinds:
        low, high = market.source.summary.low, market.source.summary.high
        return np.where(low < high, size, 0.0)
    return np.where(np.isin(kinds, ("call", "put")), size, 0.0)


def _strikes_away(contracts: Sequence[Contract], is_held: NDArray[np.bool_]) -> Floats:
    """How many strikes each option is from one that is held on its underlying."""
    away = np.full(len(contracts), np.nan)
    strikes = np.array([np.nan if x.strike is None else x.strike for x in contracts])
    owners = np.array([x.underlying or "" for x in contracts])
    for owner in np.unique(owners[is_held & ~np.isnan(strikes)]):
        (own,) = np.nonzero((owners == owner) & ~np.isnan(strikes))
        places = np.unique(strikes[own], return_inverse=True)[1]
        away[own] = distances(places, np.unique(places[is_held[own]]))
    return away
