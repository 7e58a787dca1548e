"""A large problem solved first on a few of its scenarios, for hedges to start from."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._settings import Settings
from qmart.market._market import Market
from qmart.restricted._choice import region_of
from qmart.restricted._generation import Generation
from qmart.restricted._proof import RestrictedProof
from qmart.restricted._region import Position, Region
from qmart.restricted._restrictions import Restriction, Slope

_SCENARIOS = 8192
_LEAST_STRIDE = 8
# Hedges that are this far from the best of the few scenarios lie around the best of them all.
_RTOL = 1e-6
_STEEPEST = 1.0  # a density whose logarithm moves more than this in a stride needs every scenario


class Rehearsal:
    """Evenly spaced scenarios of a market. It only ever saves time: no answer rests on it."""

    def __init__(self, within: Restriction, region: Region) -> None:
        market = region.market
        self._stride = market.shape[1] // _SCENARIOS
        self._region = None
        if self._stride < _LEAST_STRIDE or len(region.support) < market.shape[1]:
            return
        if coarse := _per_stride(within, self._stride):
            chances = region.probabilities[:: self._stride]
            few = Market(
                region.payoffs[:, :: self._stride],
                bid=market.bid,
                ask=market.ask,
                probabilities=chances / chances.sum(),
            )
            self._region = region_of(coarse, few, threads=1)

    def openings(self, claim: Floats, factor: float, settings: Settings) -> list[Position]:
        """The positions whose worst measures make up the bound on the few scenarios."""
        if self._region is None:
            return []
        proof = RestrictedProof(self._region, np.ascontiguousarray(claim[:: self._stride]), factor)
        search = Generation(proof, replace(settings, rtol=_RTOL, atol=0.0, report=None))
        search.run()
        return [position._replace(claim=claim) for position in search.decisive()]


def _per_stride(within: Restriction, stride: int) -> Restriction | None:
    if not isinstance(within, Slope):
        return within
    if stride * (within.eta + abs(math.log(within.trend))) > _STEEPEST:
        return None
    down, up = (((1 + way * within.eta) * within.trend) ** stride for way in (-1, 1))
    return Slope((up - down) / (up + down), (up + down) / 2)
