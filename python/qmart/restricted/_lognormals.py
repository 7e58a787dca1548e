"""Mixtures of lognormal laws, as an `Oracle` whose columns are single laws.

A wider law is itself a mixture of those that are just ``sigma`` wide, so a column is known by its
mean. The mixtures' limits count too: all the mass at 0, and the ray, whose key is 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import LOOSE_CURVE, ROUGH_BRACKET
from qmart.core._measure import Measure, sparse_measure
from qmart.core._protocols import Keys, Oracle, Probe, Shortfall, Target
from qmart.core._quotes import Quotes
from qmart.core._results import Arbitrage
from qmart.market._terms import Polyline
from qmart.market.options._envelope import Envelope
from qmart.market.options._margin import dust_of
from qmart.market.options._problem import ChainClaims
from qmart.restricted._black import REACH, Bends, Laws, bends_of, condensed

_STEP = 0.5  # between the first means that are tried, in standard deviations
_WIDEST_STEP = 0.1  # and in their logs
_FIRST_COLUMNS = 300
_INSIDE = np.arange(1, 8) / 8
_NEAR_ENOUGH = 1.5  # a cell is left once it can be no worse than this many times a law found
_MOST_LEVELS, _MOST_SPLIT = 12, 8_192
_ROUNDING = 1e-14
_FAINT = 1e-3


class NoMixtureError(ValueError):
    """No mixture of these laws meets the quotes."""


class _Smoothed(NamedTuple):
    """A function of the price, as a function of a law's mean."""

    function: Polyline | Envelope
    bends: Bends

    @classmethod
    def of_portfolio(cls, paid: Polyline) -> _Smoothed:
        slopes = np.concatenate([[0.0], np.diff(paid.values) / np.diff(paid.knots), [paid.above]])
        return cls(paid, Bends(paid.knots[1:], np.diff(slopes)[1:]))

    @classmethod
    def of_claim(cls, claim: Envelope, sigma: float) -> _Smoothed:
        claim = condensed(claim, sigma)
        return cls(claim, bends_of(claim))

    def __call__(self, laws: Laws) -> Floats:
        return self.function(laws.means) + laws.smoothing(self.bends)


class Lognormals(Oracle):
    """The laws on one chain, with each target given by its envelope."""

    def __init__(
        self, chain: ChainClaims, sigma: float, envelopes: Mapping[Target, Envelope]
    ) -> None:
        self.chain, self.sigma, self._terms = chain, sigma, chain.market.payoffs_by_price.terms
        self._claims = {
            target: _Smoothed.of_claim(each, sigma) for target, each in envelopes.items()
        }
        self._strikes, self._places = np.unique(chain.market.strikes, return_inverse=True)
        self._dust = {
            target: dust_of(each(np.union1d(each.knots, self._strikes)))
            for target, each in envelopes.items()
        }
        self._slopes = {target: float(each.slopes[-1]) for target, each in envelopes.items()}
        self._grids: dict[Target, tuple[Laws, Floats, Floats]] = {}
        self._keys: dict[float, int] = {math.inf: 0}
        self._step = float(chain.rays[0].direction[0])

    @property
    def quotes(self) -> Quotes:
        return self.chain.quotes

    @property
    def ranges(self) -> Sequence[tuple[float, float]]:
        return self.chain.ranges

    def means(self, keys: Keys) -> Floats:
        """Those of the laws; the ray's is infinite."""
        return np.fromiter(self._keys, np.float64, len(self._keys))[keys]

    def start(self) -> Keys:
        means = self._grid(self._strikes).means
        # A law under which next to nothing pays would be given a huge weight for no gain.
        cushion = self.chain.cushion
        means = means[cushion.pays(means) >= _FAINT * cushion.cost]
        some = means[:: len(means) // _FIRST_COLUMNS + 1]
        return self._keyed(np.union1d(some, (0.0, math.inf)))

    def columns(self, keys: Keys) -> Floats:
        means = self.means(keys)
        is_law = np.isfinite(means)
        means = np.where(is_law, means, 0.0)
        columns = self._terms.columns(means[None, :])
        with np.errstate(all="ignore"):
            values = Laws(means, self.sigma).time_values(self._strikes)
        columns[:, : len(self._places)] += np.maximum(values, 0.0)[:, self._places]
        columns[~is_law] = self._terms.gains(np.array([[self._step]]))
        return columns

    def costs(self, target: Target, keys: Keys) -> Floats:
        if not target.factor:
            return np.zeros(len(keys))
        means, claim = self.means(keys), self._claims[target]
        is_law = np.isfinite(means)
        values = claim(Laws(np.where(is_law, means, 0.0), self.sigma))
        return np.where(is_law, values, self._step * self._slopes[target])

    def scan(self, probes: Sequence[Probe]) -> list[Shortfall]:
        with np.errstate(all="ignore"):
            return [self._search(*probe) for probe in probes]

    def cover(self, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float] | None:
        return self.chain.cover(portfolio, shortfall)

    def roughness(self, target: Target, bound: float) -> float:
        """The bracket of a curved claim is judged later, with its envelope's slack."""
        share = ROUGH_BRACKET if self.chain.curves[target.claim] else LOOSE_CURVE
        return share * abs(bound) + 100 * self._dust.get(target, 0.0)

    def measure(self, keys: Keys, weights: Floats) -> Measure:
        """One on the keys."""
        return sparse_measure(keys, weights, len(self._keys))

    def refusal(self, trade: Arbitrage) -> Exception:
        return NoMixtureError()

    def _search(self, portfolio: Floats, target: Target) -> Shortfall:
        """Branch and bound: between two means, the shortfall is near its chord."""
        sigma, claim = self.sigma, self._claims.get(target)
        margin = self.chain.margin(portfolio, target.factor, self._dust.get(target, 0.0))
        hedge, cushion = map(_Smoothed.of_portfolio, (margin.hedge, margin.cushion.pays))
        tolerance = margin.tolerance

        def rows(laws: Laws, owed: Floats) -> Floats:
            paid = hedge(laws)
            return np.array(
                [laws.means, owed - paid - _ROUNDING * np.abs(paid) - margin.blur, cushion(laws)]
            )

        laws, owed, bend = self._first(target)
        points = rows(laws, owed)
        cells = np.array([points[:, :-1], points[:, 1:]])  # by end, row and cell
        bends = np.array([bend + laws.curvature(hedge.bends), laws.curvature(cushion.bends)])
        group, tried = np.arange(len(bend)), [points]
        found = np.maximum(_lacking(*cells[0, 1:]), _lacking(*cells[1, 1:]))
        multiple = ray = margin.lagging(1, self._slopes.get(target, 0.0))
        for level in range(_MOST_LEVELS + 1):
            sag = bends * (cells[1, 0] - cells[0, 0]) ** 2 / 8
            excess = _lacking(cells[:, 1] + sag[0], np.maximum(cells[:, 2] - sag[1], 0.0)).max(
                axis=0
            )
            near = np.maximum(found, np.maximum(np.roll(found, 1), np.roll(found, -1)))
            (open_,) = np.nonzero(excess > np.maximum(_NEAR_ENOUGH * near[group], tolerance))
            open_ = np.sort(
                open_[np.argsort(-excess[open_])[: _MOST_SPLIT * (level < _MOST_LEVELS)]]
            )
            excess[open_] = 0.0
            multiple = max(multiple, float(excess.max()))
            if not len(open_):
                break
            start, end = cells[:, :, open_, None]
            laws = Laws((start[0] + (end[0] - start[0]) * _INSIDE).ravel(), sigma)
            tried.append(rows(laws, claim(laws) if claim else np.zeros(len(laws.means))))
            inside = tried[-1].reshape(3, len(open_), -1)
            np.maximum.at(found, group[open_], _lacking(*inside[1:]).max(axis=1))
            edges = np.concatenate([start, inside, end], axis=2)
            cells = np.array([edges[:, :, :-1].reshape(3, -1), edges[:, :, 1:].reshape(3, -1)])
            bends, group = (
                np.repeat(x[..., open_], len(_INSIDE) + 1, axis=-1) for x in (bends, group)
            )
        keys = self._keyed(np.append(_peaks(np.hstack(tried), tolerance), [math.inf] * (ray > 0)))
        return margin.shortfall(multiple, keys)

    def _first(self, target: Target) -> tuple[Laws, Floats, Floats]:
        """The means that every search starts with, the target's values, and its curvature."""
        if target not in self._grids:
            claim = self._claims.get(target)
            laws = self._grid(np.union1d(self._strikes, claim.bends.knots if claim else []))
            none = np.zeros(len(laws.means))
            self._grids[target] = (
                (laws, claim(laws), laws.curvature(claim.bends))
                if claim
                else (laws, none, none[1:])
            )
        return self._grids[target]

    def _grid(self, knots: Floats) -> Laws:
        """Evenly spaced means wherever a law can reach a knot. Elsewhere everything is linear."""
        sigma = self.sigma
        step = min(_STEP * sigma, _WIDEST_STEP)
        reach = math.ceil((REACH + sigma / 2) * sigma / step) + 2
        places = np.unique(np.round(np.log(np.append(knots[knots > 0], self._step)) / step))
        places = np.unique(places[:, None] + np.arange(-reach, reach + 1))
        return Laws(np.append(0.0, np.exp(places * step)), sigma)

    def _keyed(self, means: Floats) -> Keys:
        keys = self._keys
        return np.array([keys.setdefault(mean, len(keys)) for mean in means.tolist()], np.int64)


def _lacking(shortfall: Floats, cushion: Floats) -> Floats:
    return np.where(shortfall > 0, shortfall / np.maximum(cushion, 0.0), 0.0)


def _peaks(tried: Floats, tolerance: float) -> Floats:
    """In each run of means that lack more than this, the worst, and one midway to each end."""
    means, *rest = tried[:, tried[0].argsort()]
    lacking = _lacking(*rest)
    changes = np.flatnonzero(np.diff(np.concatenate([[0], lacking > tolerance, [0]])))
    padded = np.concatenate([[0.0], lacking, [0.0]])
    (peaks,) = np.nonzero((lacking > tolerance) & (lacking >= padded[2:]) & (lacking > padded[:-2]))
    run = np.searchsorted(changes[::2], peaks, "right") - 1
    ends = means[np.array([changes[::2][run], changes[1::2][run] - 1])]
    return np.unique(np.append(means[peaks], (ends + means[peaks]) / 2))
