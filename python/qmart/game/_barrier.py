"""The second-order hedger's best response: the cheapest cover of the scenarios played so far.

It minimises ``cost(h) + ridge / 2 * |h - centre|^2`` subject to ``payoffs @ h >= claim``, by Newton
steps on a logarithmic barrier, in Mehrotra's primal-dual form (doi:10.1137/0802028). The barrier
keeps the hedge in the middle of those that are nearly cheapest, where it is least likely to fall
short in a scenario not yet played. The ridge gives the problem a solution even when the scenarios
are too few to carry a measure, or the assets are redundant.

A spread is two more inequalities, one for each side, and so needs no smoothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack, qr

from qmart.base._arrays import Floats
from qmart.core._settings import Settings

_MOST_STEPS = 80
_TO_BOUNDARY = 0.995  # the share of the way there that a step may go
_JAMMED = 1e-6  # an error that outlasts products this far below it is rounding
_FIRST_ROOM = 0.1
_HAIRLINE = 1e-10  # a narrower spread counts as one price, for quotes of size 1
_LEAST_PIVOT = 1e-12  # these two are shares of the Hessian's diagonal
_DAMPING = 1e-28


class Spreads:
    """Prices of about 1 in size, split into exact ones and the sides of spreads.

    Attributes:
        exact: The assets with one price, and ``prices``, those prices.
        assets: Each side's asset.
        signs: 1 for an ask, -1 for a bid.
        limits: Each side's quote, times its sign.
    """

    def __init__(self, bid: Floats, ask: Floats) -> None:
        self.count = len(bid)
        self.exact = ask - bid <= _HAIRLINE
        self.prices = (bid[self.exact] + ask[self.exact]) / 2
        bought = np.flatnonzero(np.isfinite(ask) & ~self.exact)
        sold = np.flatnonzero(np.isfinite(bid) & ~self.exact)
        self.assets = np.append(bought, sold)
        self.signs = np.repeat([1.0, -1.0], [len(bought), len(sold)])
        self.limits = np.append(ask[bought], -bid[sold])

    def by_asset(self, of_sides: Floats) -> Floats:
        """The sum over each asset's sides."""
        return np.bincount(self.assets, of_sides, self.count).astype(float)

    def held(self, hedge: Floats, positions: Floats) -> Floats:
        """``hedge`` where prices are exact, and elsewhere the net of the sides' positions.

        So no rounding can take a hedge to a side that has no quote.
        """
        return np.where(self.exact, hedge, self.by_asset(self.signs * positions))


class InteriorPoint(NamedTuple):
    """An iterate, or a step. Entry i of ``primal`` and of ``dual`` cannot both be positive at last.

    ``primal`` is each scenario's surplus and then each side's position. ``dual`` is each scenario's
    weight and then each side's distance from the value that the weights give its asset.
    """

    hedge: Floats
    primal: Floats
    dual: Floats


class Cover:
    """The problem above, for a claim of about 1. ``payoffs`` has a row for each scenario."""

    def __init__(
        self, payoffs: Floats, claim: Floats, quotes: Spreads, centre: Floats, ridge: float
    ) -> None:
        self._payoffs, self._claim, self._quotes = payoffs, claim, quotes
        self._centre, self._ridge = centre, ridge
        self._weighted = np.empty_like(payoffs)

    def solve(
        self, accuracy: float, earlier: InteriorPoint | None, settings: Settings
    ) -> InteriorPoint:
        """A point within about ``accuracy`` of the least cost, or the nearest that steps came.

        ``earlier`` is the answer for fewer scenarios, if its hedge also covers the later ones.
        """
        point = best = self._start() if earlier is None else self._resumed(earlier)
        least = math.inf
        with np.errstate(all="ignore"):  # a problem with no solution sends the iterates to infinity
            for _ in range(_MOST_STEPS):
                residuals = self._residuals(point)
                error = self._error(point, residuals)
                if error < least:
                    best, least = point, error
                jammed = point.primal @ point.dual < _JAMMED * accuracy
                if jammed or not accuracy < error < math.inf or settings.seconds_left <= 0:
                    break
                point = self._stepped(point, residuals)
        return best

    def traded(self, point: InteriorPoint) -> NDArray[np.bool_]:
        """The assets that the cheapest hedge may hold. A barrier leaves a little of every other."""
        count = len(self._claim)
        binding = point.primal[count:] > point.dual[count:]
        return self._quotes.exact | (self._quotes.by_asset(binding.astype(float)) > 0)

    def _resumed(self, earlier: InteriorPoint) -> InteriorPoint:
        known = len(earlier.primal) - len(self._quotes.assets)
        product = np.mean(earlier.primal * earlier.dual)
        surplus = self._payoffs[known:] @ earlier.hedge - self._claim[known:]
        surplus = np.maximum(surplus, math.sqrt(product))
        return InteriorPoint(
            earlier.hedge,
            np.insert(earlier.primal, known, surplus),
            np.insert(earlier.dual, known, product / surplus),
        )

    def _start(self) -> InteriorPoint:
        """A point near the centre at which ``primal * dual`` is about even."""
        quotes = self._quotes
        hedge = self._centre
        for _ in range(2):  # the positions move the hedge, and so the surpluses
            surplus = np.abs(self._payoffs @ hedge - self._claim) + 1.0
            product = 1 / (1 / surplus).sum()  # the weights then sum to 1
            weights = product / surplus
            room = quotes.limits - quotes.signs * (weights @ self._payoffs)[quotes.assets]
            room = np.maximum(np.abs(room), _FIRST_ROOM)
            positions = np.maximum(quotes.signs * self._centre[quotes.assets], 0.0) + product / room
            hedge = quotes.held(self._centre, positions)
        return InteriorPoint(hedge, np.append(surplus, positions), np.append(weights, room))

    def _residuals(self, point: InteriorPoint) -> tuple[Floats, Floats, Floats]:
        """What is missing from each surplus, each side's distance, and each exact price."""
        quotes, count = self._quotes, len(self._claim)
        values = point.dual[:count] @ self._payoffs - self._ridge * (point.hedge - self._centre)
        return (
            self._claim - self._payoffs @ point.hedge + point.primal[:count],
            quotes.limits - quotes.signs * values[quotes.assets] - point.dual[count:],
            quotes.prices - values[quotes.exact],
        )

    def _error(self, point: InteriorPoint, residuals: tuple[Floats, Floats, Floats]) -> float:
        """A bound on the duality gap, with the hedge's own size standing in for the answer's."""
        of_surplus, of_sides, of_prices = residuals
        # A huge surplus or distance has rounding to match, which does no harm.
        count = len(of_surplus)
        of_surplus = of_surplus / np.maximum(point.primal[:count], 1.0)
        of_sides = of_sides / np.maximum(point.dual[count:], 1.0)
        mispricing = np.abs(of_prices).sum() + np.abs(of_sides).sum()
        size = max(np.abs(point.hedge).max(), 1.0)
        return float(point.primal @ point.dual + np.abs(of_surplus).max() + size * mispricing)

    def _stepped(
        self, point: InteriorPoint, residuals: tuple[Floats, Floats, Floats]
    ) -> InteriorPoint:
        direction = self._newton(point, residuals)
        _, primal, dual = point
        products = primal * dual
        trial = direction(-products)
        reached = (primal + _length(primal, trial.primal) * trial.primal) @ (
            dual + _length(dual, trial.dual) * trial.dual
        )
        aim = (reached / products.sum()) ** 3 * products.mean()
        step = direction(aim - products - trial.primal * trial.dual)
        ahead = _length(primal, step.primal, _TO_BOUNDARY)
        primal = primal + ahead * step.primal
        dual = dual + _length(dual, step.dual, _TO_BOUNDARY) * step.dual
        hedge = self._quotes.held(point.hedge + ahead * step.hedge, primal[len(self._claim) :])
        return InteriorPoint(hedge, primal, dual)

    def _newton(
        self, point: InteriorPoint, residuals: tuple[Floats, Floats, Floats]
    ) -> Callable[[Floats], InteriorPoint]:
        """The step that clears the residuals, as a function of the change in ``primal * dual``."""
        quotes, payoffs, count = self._quotes, self._payoffs, len(self._claim)
        of_surplus, of_sides, of_prices = residuals
        (surplus, positions), (weights, room) = (np.split(v, [count]) for v in point[1:])
        curvature, give = weights / surplus, positions / room
        stiffness = np.where(quotes.exact, 0.0, 1 / quotes.by_asset(give))
        np.multiply(payoffs, np.sqrt(curvature)[:, None], out=self._weighted)
        factor = _factor(self._weighted, self._ridge + stiffness)

        def direction(change: Floats) -> InteriorPoint:
            pull = change[:count] / surplus + curvature * of_surplus
            drift = quotes.by_asset(quotes.signs * (change[count:] / room - give * of_sides))
            hedge, payoff, moved = np.zeros(quotes.count), np.zeros(count), pull
            # The curvature magnifies the hedge's rounding in the weights, so solve for that too.
            for _ in range(2):
                right = moved @ payoffs + stiffness * (drift - hedge) - self._ridge * hedge
                right[quotes.exact] -= of_prices
                more = blas.dtrsv(factor, blas.dtrsv(factor, right, lower=1), lower=1, trans=1)
                paid = payoffs @ more
                hedge, payoff, moved = hedge + more, payoff + paid, moved - curvature * paid
            closer = of_sides - quotes.signs * (stiffness * (hedge - drift))[quotes.assets]
            return InteriorPoint(
                hedge,
                np.append(payoff - of_surplus, change[count:] / room - give * closer),
                np.append(moved, closer),
            )

        return direction


def _length(values: Floats, changes: Floats, share: float = 1.0) -> float:
    """The longest step, up to 1, that takes no value more than ``share`` of the way to 0."""
    return share / max(-float((changes / values).min()), share)


def _factor(rows: Floats, diagonal: Floats) -> Floats:
    """The lower Cholesky factor of ``rows' rows + diag(diagonal)``.

    Forming that product is the quick way, but loses half the digits. If too few remain, the factor
    comes from the rows themselves.
    """
    gram = blas.dsyrk(1.0, rows.T, lower=1)
    whole = diagonal + gram.diagonal()
    np.fill_diagonal(gram, whole)
    factor, failed = lapack.dpotrf(gram, lower=1, clean=0, overwrite_a=1)
    if not failed and np.all(factor.diagonal() ** 2 > _LEAST_PIVOT * whole):
        return np.asarray(factor)
    stacked = np.vstack([rows, np.diag(np.sqrt(diagonal + _DAMPING * whole))])
    return np.asarray(qr(stacked, overwrite_a=True, mode="raw", check_finite=False)[1].T)
