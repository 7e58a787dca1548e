"""Completing a market: list its assets one at a time, and watch a claim's interval close."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmart._native import simplex
from qmart.base._threads import keeps_to_threads
from qmart.core._proof import Proof
from qmart.core._results import Bound, Bounds, Cost
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._bounds import Search, bound_of, exact_bounds, run_searches
from qmart.lp._working_set import WorkingSet, widened
from qmart.market._claims import Claim, Claims, Target, bind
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
    whole = bind(market, claim, needs_memory="complete_market")
    if whole.many:
        raise ValueError("complete_market takes one claim, not a list; call it once for each")
    rows = _rows(market, assets)
    listing = _Listing(whole, rows, settings)
    steps = [listing.solve()]
    for row in rows:
        listing.add(row)
        steps.append(listing.solve())
    refined = whole.market.shape != market.shape
    return [
        Bounds(*(_annotated(claims, bound, refined, settings) for bound in bounds))
        for claims, bounds in steps
    ]


class _Listing:
    """The search for each bound, kept alive while quotes are added."""

    def __init__(self, whole: Claims, later: list[int], settings: Settings) -> None:
        self._whole, self._settings = whole, settings
        self._listed = np.ones(whole.market.shape[0], dtype=np.bool_)
        self._listed[later] = False
        self._claims = _with_quotes(whole, self._listed)
        # Scenarios that carry a measure for all the quotes carry one for any of them, so no step
        # has to search for more before it can price.
        feasible, self._passes = feasible_set(whole, settings)
        self._carriers, self._slack = feasible.scenarios, feasible.slack
        self._searches = [Search(self._start(side), Proof(self._claims, side)) for side in _SIDES]
        self._pivots = [-feasible.pivots] * len(_SIDES)  # the first step is charged for them
        self._seconds = 0.0

    def _start(self, target: Target) -> WorkingSet:
        """A master for the quotes listed so far, with a scale ready for each that is to come."""
        market = copy.copy(self._claims.market)
        market._known_scales = self._whole.market._scales
        working = WorkingSet(replace(self._claims, market=market), self._settings, native=True)
        if self._slack:
            working.loosen(self._slack)
        working.claims = self._claims
        working.add(self._carriers)
        return working.aimed_at(target)

    def add(self, row: int) -> None:
        """List one more asset."""
        market = self._whole.market
        bid, ask, _ = widened(market._bid, market._ask, market._scales, self._slack)
        self._listed[row] = True
        self._claims = claims = _with_quotes(self._whole, self._listed)
        for i, last in enumerate(self._searches):
            working, target = last.working, last.proof.target
            working.claims = claims
            if not isinstance(working.master, simplex.Simplex):  # HiGHS took over, with no basis
                working = self._start(target)
            elif market._scales[row] > 0:
                working.master.quote(row, bid[row], ask[row])
            # The last hedge can still be traded, but the last measure must pass the new quote.
            proof = Proof(claims, target)
            if last.proof.hedge is not None:
                proof.hedge, proof.outer = last.proof.hedge, last.proof.outer
            self._searches[i], self._pivots[i] = Search(working, proof), working.pivots

    def solve(self) -> tuple[Claims, list[Bound]]:
        """The market as it now stands, and both bounds on it."""
        passes = self._passes + run_searches(self._claims, self._searches, self._settings)
        now = self._settings.seconds
        seconds, self._seconds, self._passes = now - self._seconds, now, 0
        bounds = []
        for search, earlier in zip(self._searches, self._pivots, strict=True):
            working = search.working
            cost = Cost(passes, working.pivots - earlier, seconds, fallback=working.fallback)
            bounds.append(bound_of(search.proof, search.status or "limit", cost, self._settings))
        return self._claims, bounds


def _with_quotes(whole: Claims, listed: NDArray[np.bool_]) -> Claims:
    """The same payoffs, shared, with no quote for the assets that are not ``listed``."""
    scales = whole.market._scales
    market = copy.copy(whole.market)
    market._bid = np.where(listed, market._bid, -np.inf)
    market._ask = np.where(listed, market._ask, np.inf)
    market._known_scales = np.where(listed, scales, 0.0)
    return replace(whole, market=market)


def _annotated(claims: Claims, bound: Bound, refined: bool, settings: Settings) -> Bound:
    """The bound, with what it owes to an option chain's choice of scenarios."""
    (given,) = claims.given

    def reprice(other: Market) -> float:
        return exact_bounds(bind(other, given), [_SIDES[bound.side == "upper"]], settings)[0].price

    return replace(
        bound,
        refined_market=claims.market if refined else None,
        warnings=bound.warnings
        + claims.market._notes
        + claims.market._warnings(given, bound, reprice),
    )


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
