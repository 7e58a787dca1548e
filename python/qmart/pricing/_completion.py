"""Completing a market: list its assets one at a time, and watch a claim's interval close."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from qmart._native import simplex
from qmart.base._threads import keeps_to_threads
from qmart.core._protocols import Target
from qmart.core._quotes import Quotes
from qmart.core._results import Bounds
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._bounds import BoundGoal, charged
from qmart.lp._generate import generate
from qmart.lp._sizes import within_sizes
from qmart.lp._working_set import WorkingSet
from qmart.market._binding import Claim, require_one
from qmart.market._enumerable import Listable, require_enumerable
from qmart.market._market import Market

_SIDES = (Target(0, -1.0), Target(0, 1.0))


@keeps_to_threads
def complete_market(
    market: Market, claim: Claim, assets: Iterable[str | int], *, threads: int | None = None
) -> list[Bounds]:
    """The claim's interval before ``assets`` are listed, and after each one is.

    Each quote is one more constraint ``bid <= payoffs[i] @ q <= ask`` on the measure, so the
    intervals nest, and close on one price once the listed assets replicate the claim. Use it to
    see which options a price depends on, and how many a hedge needs.

    Every step is exact, and verified as in `price_bounds`. It resumes from the last step's simplex
    basis and scenarios. A quote that the last measure already meets costs no pivot and no pass.

    Args:
        market: All the assets. Those not in ``assets`` can be traded from the start.
        claim: One claim, as for `price_bounds`.
        assets: Names or row numbers, in the order of listing.
        threads: The most threads to use. It never changes the result.

    Returns:
        One more interval than there are ``assets``: entry n has the first n listed, so the last is
        that of the whole market. A hedge has a place for each of the market's assets, and holds
        none that is yet to be listed. A cost is that of its own step.

    Raises:
        ArbitrageError: The whole market allows a strong arbitrage.
        ValueError: The claim is not valid, or an asset is unknown or repeated.
        SolverError: The market is so ill-conditioned that a step could not be verified.

    Example:
        >>> import numpy as np, qmart
        >>> S = np.array([70, 90, 100, 110, 130])
        >>> market = qmart.Market(
        ...     [np.ones(5), S, np.maximum(S - 90, 0), np.maximum(S - 110, 0)],
        ...     [1, 100, 12, 2],
        ...     names=["bond", "S", "call 90", "call 110"],
        ... )
        >>> for lower, upper in qmart.complete_market(
        ...     market, "max(S - 100, 0)", ["call 90", "call 110"]
        ... ):
        ...     print(f"{lower.price:.2f} to {upper.price:.2f}")
        0.00 to 15.00
        3.00 to 9.00
        3.00 to 7.00
    """
    settings = Settings.checked(threads=threads)
    require_enumerable(market)
    require_one(whole := market.formulate(claim, "complete_market"), "complete_market")
    rows = _rows(market, assets)
    whole.require_bounds(_SIDES, settings)
    completion = _Completion(whole, rows, settings)
    steps = [completion.solve()]
    for row in rows:
        completion.add(row)
        steps.append(completion.solve())
    return steps


class _Completion:
    """The search for each bound, kept alive while quotes are added."""

    def __init__(self, whole: Listable, later: list[int], settings: Settings) -> None:
        self._whole, self._settings = whole, settings
        self._listed = np.ones(len(whole.quotes.bid), dtype=np.bool_)
        self._listed[later] = False
        self._claims = self._as_listed()
        # Scenarios that carry a measure for all the quotes carry one for any of them, so no step
        # has to search for more before it can price.
        self._feasible, self._passes = feasible_set(whole, settings)
        self._goals = [BoundGoal(self._start(side), settings) for side in _SIDES]
        self._pivots = [-self._feasible.pivots] * len(_SIDES)  # the first step is charged for them
        self._seconds = 0.0

    def _as_listed(self) -> Listable:
        names, bid, ask, scales, limits = self._whole.quotes
        bid, ask = np.where(self._listed, bid, -np.inf), np.where(self._listed, ask, np.inf)
        return self._whole.requoted(Quotes(names, bid, ask, scales * self._listed, limits))

    def _start(self, target: Target) -> WorkingSet:
        """A master for the quotes listed so far, with a scale ready for each that is to come."""
        ready = self._whole.requoted(self._claims.quotes._replace(scales=self._whole.quotes.scales))
        working = WorkingSet(ready, ready.start(), slack=self._feasible.slack)
        working.oracle = within_sizes(self._claims)
        working.add(self._feasible.keys)
        return working.aimed_at(target)

    def add(self, row: int) -> None:
        """List one more asset."""
        _, bid, ask, scales, _ = self._whole.quotes.widened(self._feasible.slack)
        self._listed[row] = True
        self._claims = self._as_listed()
        for i, last in enumerate(self._goals):
            working = last.working
            working.oracle = within_sizes(self._claims)
            if not isinstance(working.master, simplex.Simplex):  # give the native one another try
                working = self._start(working.target)
            elif scales[row] > 0:
                working.master.quote(row, bid[row], ask[row])
            if last.proof.ray is not None:  # the asset may hedge what outgrew all the others
                working.aim(working.target)
            self._goals[i], self._pivots[i] = BoundGoal(working, self._settings), working.pivots
            # The last hedge can still be traded, but the last measure must pass the new quote.
            if last.proof.hedge is not None:
                proof = self._goals[i].proof
                proof.hedge, proof.dual = last.proof.hedge, last.proof.dual

    def solve(self) -> Bounds:
        """Both bounds on the market as it now stands."""
        passes = self._passes + generate(self._goals, self._settings)
        seconds, self._passes = self._settings.seconds - self._seconds, 0
        bounds = []
        for goal, earlier in zip(self._goals, self._pivots, strict=True):
            pivots = goal.working.pivots - earlier
            (bound,) = charged([goal.bound()], passes=passes, iterations=pivots, seconds=seconds)
            bounds.append(bound)
        self._seconds = self._settings.seconds
        return Bounds(*self._claims.annotated(bounds, _SIDES, self._settings))


def _rows(market: Market, assets: Any) -> list[int]:
    if isinstance(assets, str) or not np.iterable(assets):
        raise ValueError(f"assets must be a list of names or row numbers, not {assets!r}")
    places: dict[int, int] = {}
    for place, asset in enumerate(assets):
        row = _row(market, asset, f"assets[{place}]")
        if places.setdefault(row, place) != place:
            raise ValueError(
                f"assets[{place}] lists {market.names[row]!r} again, after assets[{places[row]}]"
            )
    return list(places)


def _row(market: Market, asset: object, what: str) -> int:
    names = market.names
    if isinstance(asset, str):
        if (count := names.count(asset)) != 1:
            cause = f"names {count} assets; give its row number" if count else "the market lacks"
            raise ValueError(f"{what} is {str(asset)!r}, which {cause}")
        return names.index(asset)
    if (
        isinstance(asset, bool)
        or not isinstance(asset, Integral)
        or not 0 <= int(asset) < len(names)
    ):
        raise ValueError(
            f"{what} is {asset!r}; it must be a name, or a row number from 0 to {len(names) - 1}"
        )
    return int(asset)
