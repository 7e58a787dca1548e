"""The columns generated so far for one target, and the master problem on them."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from qmart._native import simplex
from qmart.base._arrays import Floats
from qmart.core._protocols import NO_CLAIM, NO_KEYS, Keys, Master, Oracle, Target
from qmart.core._settings import Settings
from qmart.lp._highs import Highs

SLICE = 0.1  # seconds of native work between looks at Ctrl-C and the clock
_WORTH_A_THREAD = 20_000  # entries in a working set


class WorkingSet:
    """A master, and which of the oracle's columns it holds.

    Attributes:
        keys: Those of the master's columns, in order. An artificial column's is negative.
        slack: By how much the master may miss each quote, as a share of its size.
        fallback: The solver that has taken over from the native one, if any.
    """

    def __init__(
        self, oracle: Oracle, keys: Keys, *, sparse: bool = False, slack: float = 0.0
    ) -> None:
        """The master is the native dense simplex, or if ``sparse`` HiGHS."""
        self.oracle, self.target, self.slack = oracle, NO_CLAIM, slack
        self.fallback: str | None = None
        self._artificial: tuple[Floats, Floats] | None = None
        self._sparse, self._earlier_pivots = sparse, 0
        self._start(keys)

    def _start(self, keys: Keys) -> None:
        _, bid, ask, scales, _ = self.oracle.quotes.widened(self.slack)
        self.master: Master = (Highs if self._sparse else simplex.Simplex)(bid, ask, scales)
        self.keys = NO_KEYS
        self.add(keys[keys >= 0])
        if self._artificial is not None:
            self.add_artificial(*self._artificial)

    def aim(self, target: Target) -> None:
        """Take another objective, and resume from the same basis."""
        self.target = target
        self.master.set_costs(self.oracle.costs(target, self.keys))

    def aimed_at(self, target: Target) -> WorkingSet:
        """A copy that does so."""
        other = copy.copy(self)
        other.master = self.master.copy()
        other.aim(target)
        return other

    def narrowed(self) -> WorkingSet:
        """A new set with only the columns that carry this one's measure."""
        other = copy.copy(self)
        other._start(self.measure()[0])
        return other

    def add(self, keys: Keys) -> bool:
        """Add those of these distinct columns that are new, and say whether any is."""
        if len(self.keys) and len(keys) and keys.min() <= self.keys.max():
            known = np.sort(self.keys)
            keys = keys[known[np.searchsorted(known[:-1], keys)] != keys]
        if len(keys):
            self.master.add(self.oracle.columns(keys), self.oracle.costs(self.target, keys))
            self.keys = np.append(self.keys, keys)
        return len(keys) > 0

    def add_artificial(self, payoffs: Floats, costs: Floats) -> None:
        """Add, once, columns that are no outcomes. That of row ``i`` has the key ``-1 - i``."""
        self._artificial = payoffs, costs
        self.master.add(payoffs, costs)
        self.keys = np.append(self.keys, -1 - np.arange(len(costs)))

    def loosen(self, slack: float) -> None:
        """Start again on the same columns, with this ``slack``."""
        self.slack, self._earlier_pivots = slack, self.pivots
        self._start(self.keys)

    def fall_back(self) -> bool:
        """Hand the problem to HiGHS, unless it has it already."""
        if self._sparse:
            return False
        self.fallback, self._sparse = "highs", True
        self.loosen(self.slack)
        return True

    @property
    def pivots(self) -> int:
        """The pivots made so far."""
        return self._earlier_pivots + self.master.pivots

    @pivots.setter
    def pivots(self, count: int) -> None:
        self._earlier_pivots = count - self.master.pivots

    def measure(self) -> tuple[Keys, Floats]:
        """The master's measure, by key."""
        places, weights = self.master.measure()
        return self.keys[places], weights

    def ray(self) -> tuple[Keys, Floats]:
        """The unbounded master's direction, by key."""
        places, weights = self.master.ray()
        return self.keys[places], weights


def solve(sets: Sequence[WorkingSet], settings: Settings) -> None:
    """Solve the masters side by side. Any that the time limit cuts short is left "running"."""
    for one in sets:
        if isinstance(one.master, Highs) and one.master.status == "running":
            one.master.solve(settings.seconds_left)
    running = [one.master for one in sets if isinstance(one.master, simplex.Simplex)]
    entries = sum(len(one.keys) for one in sets) * len(sets[0].oracle.quotes.bid)
    while running:
        seconds = min(SLICE / len(running), settings.seconds_left)
        simplex.solve(running, seconds, settings.threads if entries > _WORTH_A_THREAD else 1)
        running = [master for master in running if master.status == "running"]
        if settings.seconds_left <= 0:
            return
