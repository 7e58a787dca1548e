"""The means of functions that are made of straight segments, under lognormal laws (Black, 1976)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from qmart.base._arrays import Floats, Indices
from qmart.market.options._envelope import Envelope

REACH = 8.5  # standard deviations, past which a law has less mass than rounding
# Over half a standard deviation, a polynomial through this many strikes is a call to rounding.
_BIN, _WIDEST_BIN, _NODES = 0.5, 0.1, chebyshev.chebpts1(12)


class Bends(NamedTuple):
    """Increasing knots above 0, with the change at each in a function's slope and in its value."""

    knots: Floats
    kinks: Floats
    jumps: Floats | None = None


class Laws(NamedTuple):
    """Lognormal laws with these means, in increasing order, whose logs deviate by ``sigma``."""

    means: Floats
    sigma: float

    def time_values(self, strikes: Floats) -> Floats:
        """What an option is worth beyond its payoff at the mean, with a row for each law."""
        law, strike = self._near(self.means, self.means, strikes)
        values = np.zeros((len(self.means), len(strikes)))
        values[law, strike] = self._out_of_the_money(self.means[law], strikes[strike])[0]
        return values

    def smoothing(self, bends: Bends) -> Floats:
        """A function's mean under each law, less its limit from above at the law's mean."""
        law, at = self._near(self.means, self.means, bends.knots)
        options, digitals = self._out_of_the_money(self.means[law], bends.knots[at])
        terms = bends.kinks[at] * options
        if bends.jumps is not None:
            terms += bends.jumps[at] * digitals
        return np.bincount(law, terms, len(self.means)).astype(np.float64)

    def curvature(self, bends: Bends) -> Floats:
        """From each law to the next, the greatest size of that mean's second derivative."""
        low, high, sigma = self.means[:-1], self.means[1:], self.sigma
        cell, at = self._near(low, high, bends.knots)
        low, knots = low[cell], bends.knots[at]
        first, last = (np.log(x / knots) / sigma + sigma / 2 for x in (low, high[cell]))
        nearest = np.maximum(np.maximum(first, -last), 0.0)
        # A call's gamma is density(d1) / (m sigma), and a digital's is d1 / (k sigma) times that.
        low = np.maximum(low, knots * math.exp(-(REACH + sigma) * sigma))
        gamma = np.exp(-nearest * nearest / 2) / (math.sqrt(2 * math.pi) * sigma * low)
        weights = np.abs(bends.kinks[at])
        if bends.jumps is not None:
            weights += np.abs(bends.jumps[at]) * np.maximum(nearest, 1.0) / (knots * sigma)
        return np.bincount(cell, weights * gamma, len(self.means) - 1).astype(np.float64)

    def atoms(self, weights: Floats, knots: Floats) -> tuple[Floats, Floats]:
        """Their mixture's mean and mass between each two of these knots, which start at 0.

        Those give the same value as the mixture to every function that bends at the knots alone.
        """
        edges, sigma = np.append(knots, np.inf), self.sigma
        scores = np.log(edges / self.means[:, None]) / sigma + sigma / 2
        mass = weights @ _between(scores)
        moment = (weights * self.means) @ _between(scores - sigma)
        least = ndtr(-REACH) * min(weights.sum(), 1.0)
        held = (mass > least) | (moment > least * (weights @ self.means)) & (mass > 0)
        inside = np.nextafter(edges[:-1], np.inf)[held], np.nextafter(edges[1:], 0.0)[held]
        return np.clip(moment[held] / mass[held], *inside), mass[held]

    def _near(self, low: Floats, high: Floats, knots: Floats) -> tuple[Indices, Indices]:
        """Every pair of a stretch of means and a knot that it can reach."""
        spread = math.exp((REACH + self.sigma / 2) * self.sigma)
        first, last = np.searchsorted(knots, low / spread), np.searchsorted(knots, high * spread)
        counts = last - first
        rows = np.repeat(np.arange(len(low)), counts)
        return rows, np.arange(len(rows)) + (last - np.cumsum(counts))[rows]

    def _out_of_the_money(self, means: Floats, strikes: Floats) -> tuple[Floats, Floats]:
        """A call's and a digital's values; from the strike up, a put's and a short digital's."""
        way = np.where(means < strikes, 1.0, -1.0)
        score = np.log(means / strikes) / self.sigma - self.sigma / 2
        digitals = way * ndtr(way * score)
        return way * means * ndtr(way * (score + self.sigma)) - strikes * digitals, digitals


def bends_of(function: Envelope) -> Bends:
    """Where it changes from one segment to the next."""
    knots, heights, slopes, _ = function
    return Bends(knots[1:], np.diff(slopes), np.diff(heights) - slopes[:-1] * np.diff(knots))


def condensed(function: Envelope, sigma: float) -> Envelope:
    """One of fewer segments with the same mean under every law, as in a fast Gauss transform.

    A call's value is smooth in its strike. So many kinks and jumps that lie close together are
    worth what a few kinks are, on the nodes of a polynomial.
    """
    knots, kinks, jumps = bends_of(function)
    assert jumps is not None
    step, degree = min(_BIN * sigma, _WIDEST_BIN), len(_NODES) - 1
    bins, starts, counts = np.unique(np.floor(np.log(knots) / step), True, False, True)
    kept, parts = np.ones(len(function.knots), np.bool_), []
    derivative = chebyshev.chebder(np.eye(degree + 1))
    to_nodes = np.linalg.inv(chebyshev.chebvander(_NODES, degree))
    for i in np.flatnonzero(counts > len(_NODES)).tolist():
        first, low, high = starts[i], math.exp(bins[i] * step), math.exp((bins[i] + 1) * step)
        some, middle, half = slice(first, first + counts[i]), (low + high) / 2, (high - low) / 2
        powers = chebyshev.chebvander((knots[some] - middle) / half, degree)
        moments = kinks[some] @ powers - jumps[some] @ powers[:, :-1] @ derivative / half
        nodes = middle + half * _NODES
        slopes = function.slopes[first] + np.cumsum(moments @ to_nodes)
        start = function.heights[first] + function.slopes[first] * (
            nodes[0] - function.knots[first]
        )
        heights = start + np.append(0.0, np.cumsum(slopes[:-1] * np.diff(nodes)))
        last = first + counts[i]  # past the nodes it is this segment, which rounding must not tilt
        slopes[-1] = function.slopes[last]
        heights[-1] = function.heights[last] + slopes[-1] * (nodes[-1] - function.knots[last])
        kept[first + 1 : last + 1] = False
        parts.append(np.array([nodes, heights, slopes, np.zeros(len(nodes))]))
    rows = np.hstack([np.array(function)[:, kept], *parts])
    return Envelope(*rows[:, rows[0].argsort()])


def _between(scores: Floats) -> Floats:
    """The normal mass between neighbours, taken from the nearer tail."""
    tails = ndtr(-np.abs(scores))
    steps: Floats = np.diff(np.where(scores > 0, -tails, tails)) + np.diff(1.0 * (scores > 0))
    return steps
