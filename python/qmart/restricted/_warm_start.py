"""A large problem solved first on a few of its scenarios, for hedges to start from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from qmart.core._protocols import Probe, Target
from qmart.core._settings import Settings
from qmart.lp._generate import generate
from qmart.market._binding import bind
from qmart.market._market import Market
from qmart.restricted._goal import RestrictedGoal, region_of
from qmart.restricted._region import Region
from qmart.restricted._restrictions import OnDensity, Slope

_SCENARIOS = 8192
_LEAST_STRIDE = 8
# Hedges that are this far from the best of the few scenarios lie around the best of them all.
_RTOL = 1e-6
_STEEPEST = 1.0  # a density whose logarithm moves more than this in a stride needs every scenario


def warm_starts(
    within: OnDensity, region: Region, targets: Sequence[Target], settings: Settings
) -> list[list[Probe]]:
    """For each target, the probes whose worst measures make up its bound on the few scenarios.

    They only ever save time: no answer rests on them.
    """
    market = region.market
    stride = market.shape[1] // _SCENARIOS
    is_large = stride >= _LEAST_STRIDE and len(region.support) == market.shape[1]
    if not (is_large and (coarse := _per_stride(within, stride))):
        return [[] for _ in targets]
    chances = region.probabilities[::stride]
    few = Market(
        region.payoffs[:, ::stride],
        bid=market.bid,
        ask=market.ask,
        probabilities=chances / chances.sum(),
    )
    claims = bind(few, [claim[::stride] for claim in region.values])
    rough = region_of(coarse, replace(claims, threads=1))
    settings = replace(settings, rtol=_RTOL, atol=0.0, report=None)
    generate(goals := [RestrictedGoal(rough, target, settings) for target in targets], settings)
    return [goal.decisive() for goal in goals]


def _per_stride(within: OnDensity, stride: int) -> OnDensity | None:
    if not isinstance(within, Slope):
        return within
    if stride * (within.eta + abs(math.log(within.trend))) > _STEEPEST:
        return None
    down, up = (((1 + way * within.eta) * within.trend) ** stride for way in (-1, 1))
    return Slope((up - down) / (up + down), (up + down) / 2)
