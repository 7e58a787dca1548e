"""Whether some labels part a market's quotes as different contracts would be parted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._quote import Flags, Integers, QuoteColumns

_SAME_PRICE = 1e-9


class Groups(NamedTuple):
    """How labels part the quotes, in the contracts where they vary.

    Attributes:
        labels: How many there are.
        few: Whether a label has two quotes of one type or more, on average.
        within_types: Whether they vary among calls or among puts, and not only between the two.
        in_blocks: Whether the rows of each label follow one another, among those of their type.
        overlap: Whether they are in blocks, and one has strikes between another's.
        settles: Whether many options have two prices, and the labels leave none that has.
        clash: Whether neighbouring strikes are often an arbitrage where their labels differ, and
            seldom where they are the same.
    """

    labels: int
    few: bool
    within_types: bool
    in_blocks: bool
    overlap: bool
    settles: bool
    clash: bool

    @property
    def proven(self) -> bool:
        """Whether the prices themselves show the groups to be different markets."""
        return self.few and (self.settles or self.clash)


def groups_of(
    quotes: QuoteColumns, labels: Sequence[object], *, any_number: bool = False
) -> Groups | None:
    """``None`` if no contract has two labels. Only few settle anything, or ``any_number``."""
    numbers = {label: n for n, label in enumerate(dict.fromkeys(labels))}
    label = np.fromiter(map(numbers.__getitem__, labels), np.int64, len(labels))
    some = np.zeros(quotes.contract.max(initial=0) + 1, np.int64)
    some[quotes.contract] = label
    differs = np.bincount(quotes.contract, label != some[quotes.contract], len(some))
    if not (varies := np.flatnonzero(differs[quotes.contract])).size:
        return None
    curves = 2 * quotes.contract + quotes.is_call
    order = varies[np.argsort(curves[varies], kind="stable")]
    quotes, curve, label = quotes[order], curves[order], label[order]
    group = curve * len(numbers) + label
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    count = np.unique(group[starts]).size
    few, in_blocks = 2 * count <= len(quotes) + 1, len(starts) == count
    by_strike = np.lexsort((quotes.strike, curve))
    repeats = np.any((np.diff(quotes.strike[by_strike]) == 0) & (np.diff(curve) == 0))
    before = conflicts(quotes) if repeats and (few or any_number) else 0
    apart = replace(quotes, contract=np.unique(group, return_inverse=True)[1]) if before else quotes
    sizes = np.bincount(label)
    # One odd quote with a label of its own is an arbitrage, not another market.
    by_strike = by_strike[sizes[label[by_strike]] > 1]
    return Groups(
        labels=int(np.count_nonzero(sizes)),
        few=few,
        within_types=count > int(np.count_nonzero(np.diff(curve, prepend=-1))),
        in_blocks=in_blocks,
        overlap=in_blocks and _overlap(quotes.strike, curve, starts),
        settles=10 * before >= len(quotes) and not conflicts(apart),
        clash=few and _clash(quotes[by_strike], curve[by_strike], label[by_strike]),
    )


def conflicts(quotes: QuoteColumns) -> int:
    """How many have other prices than the first quote of the same option."""
    return int(quotes.differs_from(quotes[quotes.firsts()]).sum())


def _overlap(strikes: Floats, curve: Integers, starts: Integers) -> bool:
    low, high = (end.reduceat(strikes, starts) for end in (np.minimum, np.maximum))
    order = np.lexsort((low, curve[starts]))
    left, right = order[:-1], order[1:]
    return bool(np.any((low[right] <= high[left]) & (curve[starts[left]] == curve[starts[right]])))


def _clash(quotes: QuoteColumns, curve: Integers, label: Integers) -> bool:
    """The quotes are in order of curve and strike. Each three neighbours are one trial."""
    k, bid = quotes.strike, np.fmax(quotes.bid, 0) * (1 - _SAME_PRICE)
    ask = np.where(quotes.ask > 0, quotes.ask, 1e100)
    backwards = np.where(quotes.is_call[1:], bid[1:] > ask[:-1], bid[:-1] > ask[1:])
    left, right = k[1:-1] - k[:-2], k[2:] - k[1:-1]
    concave = bid[1:-1] * (left + right) > ask[:-2] * right + ask[2:] * left
    fails = backwards[:-1] | backwards[1:] | concave
    trials = curve[:-2] == curve[2:]
    mixed = (label[:-2] != label[1:-1]) | (label[1:-1] != label[2:])
    across, within = _share(fails, trials & mixed), _share(fails, trials & ~mixed)
    return across >= 0.25 and across > 4 * within


def _share(fails: Flags, trials: Flags) -> float:
    return float(fails[trials].mean()) if trials.any() else 0.0
