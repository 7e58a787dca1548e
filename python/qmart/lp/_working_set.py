"""A linear programme over some of a market's scenarios, and the loop that grows it."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from qmart._native import simplex
from qmart.base._arrays import Floats, Indices
from qmart.core._settings import Settings
from qmart.lp._highs import Highs
from qmart.market._claims import Claims, Target
from qmart.scenarios._source import Shortfall

NO_CLAIM = Target(0, 0.0)
# A master forgives rounded quotes only in sum, so it is given room on each: the first of these that
# is enough. With the 1e-10 that it adds, the last makes `ROUNDED_QUOTES`.
SLACKS = (2e-10, 5e-10, 9e-10)

_INTAKE, _CACHED_INTAKE, _CACHED_ENTRIES = 18, 3.3, 2**19
_SLICE = 0.1  # seconds of native work between looks at Ctrl-C and the clock
_WORTH_A_THREAD = 20_000  # entries in a working set


class WorkingSet:
    """The scenarios chosen so far for one target, and the master problem on them."""

    def __init__(self, claims: Claims, settings: Settings, *, native: bool) -> None:
        """The native master starts from a sample of the scenarios, and HiGHS from all of them."""
        self.claims, self.target, self.settings = claims, NO_CLAIM, settings
        self.fallback: str | None = None
        self.slack = 0.0  # by which the master may miss each quote, as a share of its size
        self._earlier_pivots = 0
        assets, scenarios = claims.market.shape
        first = claims.sample(max(_intake(claims), 16 * assets)) if native else np.arange(scenarios)
        self._start(simplex.Simplex if native else Highs, first)

    def _start(self, master: type[simplex.Simplex | Highs], scenarios: Indices) -> None:
        market = self.claims.market
        self.master = master(*widened(market._bid, market._ask, market._scales, self.slack))
        self.scenarios = scenarios[:0]
        self.add(scenarios)

    def aimed_at(self, target: Target) -> WorkingSet:
        """A copy that starts from this one's solution, with another objective."""
        other = copy.copy(self)
        other.target, other.master = target, self.master.copy()
        other.master.set_costs(self.claims.costs(target, self.scenarios))
        return other

    def narrowed(self) -> WorkingSet:
        """A new set with only the scenarios that carry this one's measure."""
        other = copy.copy(self)
        other._start(type(self.master), self.measure()[0])
        return other

    def add(self, scenarios: Indices) -> bool:
        """Add those of ``scenarios`` that are new, and say whether any is."""
        if len(self.scenarios):
            known = np.sort(self.scenarios)
            scenarios = scenarios[known[np.searchsorted(known[:-1], scenarios)] != scenarios]
        if not len(scenarios):
            return False
        columns = self.claims.columns(scenarios, self.settings.threads)
        self.master.add(columns, self.claims.costs(self.target, scenarios))
        self.scenarios = np.append(self.scenarios, scenarios)
        return True

    def loosen(self, slack: float) -> None:
        """Start again on the same scenarios, with this ``slack``."""
        self.slack, self._earlier_pivots = slack, self.pivots
        self._start(type(self.master), self.scenarios)

    def fall_back(self) -> bool:
        """Hand the problem to HiGHS, unless it has it already."""
        if isinstance(self.master, Highs):
            return False
        self.fallback, self._earlier_pivots = "highs", self.pivots
        self._start(Highs, self.scenarios)
        return True

    @property
    def pivots(self) -> int:
        """The pivots made so far."""
        return self._earlier_pivots + self.master.pivots

    def measure(self) -> tuple[Indices, Floats]:
        """The master's measure, by scenario."""
        columns, weights = self.master.measure()
        return self.scenarios[columns], weights

    def ray(self) -> tuple[Indices, Floats]:
        """The unbounded master's direction, by scenario."""
        columns, weights = self.master.ray()
        return self.scenarios[columns], weights


def widened(
    bid: Floats, ask: Floats, scales: Floats, slack: float | Floats
) -> tuple[Floats, Floats, Floats]:
    """A master's arguments, with each quote moved outward by this share of its size."""
    if isinstance(slack, float) and not slack:
        return bid, ask, scales
    room = slack / np.where(scales > 0, scales, np.inf)
    return bid - room, ask + room, scales


def solve(sets: Sequence[WorkingSet], settings: Settings) -> None:
    """Solve the masters side by side. Any that the time limit cuts short is left "running"."""
    for one in sets:
        if isinstance(one.master, Highs) and one.master.status == "running":
            one.master.solve(settings.seconds_left)
    running = [one.master for one in sets if isinstance(one.master, simplex.Simplex)]
    entries = sum(len(one.scenarios) * one.claims.market.shape[0] for one in sets)
    while running:
        seconds = min(_SLICE / len(running), settings.seconds_left)
        simplex.solve(running, seconds, settings.threads if entries > _WORTH_A_THREAD else 1)
        running = [master for master in running if master.status == "running"]
        if settings.seconds_left <= 0:
            return


def scan(
    claims: Claims, hedges: Sequence[tuple[Floats, Target]], settings: Settings
) -> list[Shortfall]:
    """One pass, which finds enough scenarios for each hedge to improve it a long way."""
    return claims.scan(hedges, _intake(claims), settings.threads)


def _intake(claims: Claims) -> int:
    """Scenarios to add per pass. More save passes, but slow a master with many assets most.

    While they fit a shared cache, they slow it no more than the assets slow a pass.
    """
    assets, scenarios = claims.market.shape
    cached = min(_CACHED_INTAKE * math.sqrt(scenarios), _CACHED_ENTRIES / assets)
    wanted = max(_INTAKE * math.sqrt(scenarios / assets), cached, 4 * assets)
    return 128 + int(min(wanted, 150 * assets))
