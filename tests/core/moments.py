"""A toy market with a continuum of outcomes: any price up to a top, with two moments quoted."""

import numpy as np

from qmart.core._measure import sparse_measure
from qmart.core._proof import cover
from qmart.core._protocols import Problem, Shortfall
from qmart.core._quotes import Quotes


class Moments(Problem):
    """A claim is a call's strike. A key is a place in ``prices``, which grows with each scan."""

    top, many, quotes, ranges = 1000.0, False, None, None

    def __init__(self, mean, deviation):
        quoted = np.array([1, mean, mean**2 + deviation**2], float)
        self.quotes = Quotes(("bond", "stock", "square"), quoted, quoted, 1 / quoted)
        self.prices = [0.0, self.top]

    def formulate(self, claims):
        self.strike = claims or self.top
        self.ranges = [(0.0, self.top - self.strike)]
        return self

    def start(self):
        return np.arange(2)

    def columns(self, keys):
        return np.vander(np.array(self.prices)[keys], 3, increasing=True)

    def costs(self, target, keys):
        return target.factor * np.maximum(np.array(self.prices)[keys] - self.strike, 0)

    def scan(self, probes):
        return [self._worst(*probe) for probe in probes]

    def _worst(self, hedge, target):
        """The shortfall is a parabola on each side of the strike: try its ends and vertices."""
        vertices = [(slope - hedge[1]) / (2 * hedge[2] or 1) for slope in (0, target.factor)]
        tried = np.unique(np.clip([0, self.strike, self.top, *vertices], 0, self.top)).tolist()
        self.prices += [price for price in tried if price not in self.prices]
        keys = np.array([self.prices.index(price) for price in tried])
        worst = (self.costs(target, keys) - self.columns(keys) @ hedge).max()
        return Shortfall(worst, max(worst, 0), keys)  # the bond makes each size at least 1

    def cover(self, portfolio, shortfall):
        return cover(self.quotes, *self.columns(np.arange(2)), portfolio, shortfall)

    def measure(self, keys, weights):
        return sparse_measure(keys, weights, len(self.prices))

    def interior(self):
        return self.top ** np.arange(3) / [1, 2, 3]
