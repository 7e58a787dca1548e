"""Whether some labels part a market's quotes as different contracts would be parted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmart.io._quote import Integers, Quotes


class Groups(NamedTuple):
    """How a column's labels part the quotes, in the contracts where they vary.

    Attributes:
        labels: How many labels there are.
        few: Whether a label has two quotes of one type or more, on average.
        within_types: Whether they vary among calls or among puts, and not only between the two.
        in_blocks: Whether the rows of each label follow one another, among those of their type.
        clashing: Whether their strikes overlap, or their prices cannot be of one curve.
        settles: Whether many options have two prices, and the labels leave none that has.
    """

    labels: int
    few: bool
    within_types: bool
    in_blocks: bool
    clashing: bool
    settles: bool


def groups_of(quotes: Quotes, labels: Sequence[str]) -> Groups | None:
    """``None`` if no contract has two labels."""
    numbers = {label: n for n, label in enumerate(dict.fromkeys(labels))}
    label = np.fromiter(map(numbers.__getitem__, labels), np.int64, len(labels))
    some = np.zeros(quotes.contract.max(initial=0) + 1, np.int64)
    some[quotes.contract] = label
    varies = np.isin(quotes.contract, quotes.contract[label != some[quotes.contract]])
    if not varies.any():
        return None
    curve = (2 * quotes.contract + quotes.is_call)[varies]
    order = np.flatnonzero(varies)[np.argsort(curve, kind="stable")]
    quotes, curve = quotes[order], np.sort(curve)
    group = curve * len(numbers) + label[order]
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    count = np.unique(group).size
    in_blocks = len(starts) == count
    before = conflicts(quotes)
    apart = replace(quotes, contract=np.unique(group, return_inverse=True)[1]) if before else quotes
    return Groups(
        labels=np.unique(label[order]).size,
        few=2 * count <= len(quotes) + 1,
        within_types=count > np.unique(curve).size,
        in_blocks=in_blocks,
        clashing=in_blocks and _clash(quotes, curve, starts),
        settles=10 * before >= len(quotes) and not conflicts(apart),
    )


def conflicts(quotes: Quotes) -> int:
    """How many have other prices than the first quote of the same option."""
    return int(quotes.differs_from(quotes[quotes.firsts()]).sum())


def _clash(quotes: Quotes, curve: Integers, starts: Integers) -> bool:
    """Whether two blocks of one curve overlap in strike, or their mean prices are an arbitrage."""
    low, high = (end.reduceat(quotes.strike, starts) for end in (np.minimum, np.maximum))
    sizes = np.diff(starts, append=len(quotes))
    asks = np.add.reduceat(np.where(quotes.ask > 0, quotes.ask, np.inf), starts) / sizes
    bids = np.add.reduceat(np.fmax(quotes.bid, 0), starts) / sizes
    order = np.lexsort((low, curve[starts]))
    left, right = order[:-1], order[1:]
    is_call = quotes.is_call[starts[left]]
    backwards = np.where(is_call, asks[left] < bids[right], asks[right] < bids[left])
    clash = (low[right] <= high[left]) | (backwards & (sizes[left] > 1) & (sizes[right] > 1))
    return bool(np.any(clash & (curve[starts[left]] == curve[starts[right]])))
