"""Where Newton's method starts: at the answer for a sample, if the market is large."""

from __future__ import annotations

import numpy as np

from qmart.base._arrays import Floats
from qmart.entropy._newton import Descent, Iterate
from qmart.entropy._passes import sample
from qmart.market._market import Market

_SHARE = 32  # the sample is this many times smaller than the market, or more
_LARGEST_SAMPLE = 2**22  # payoffs
_LEAST_SCENARIOS_PER_ASSET = 200
_SAMPLE_RTOL = 1e-3  # about the sampling error
_SAMPLE_STEPS = 20  # a sample may have an arbitrage that its market lacks, and then no answer


def search(newton: Descent, rtol: float) -> Iterate:
    """The first point whose error is within ``rtol``, or else the best that was reached."""
    guess = _answer_for_sample(newton.market, newton.threads)
    if guess is not None:
        start = newton.visit(guess)
        # Holding nothing scores 1. A guess does worse if the sample missed a scenario that matters.
        if start.objective < 1 and (found := newton.descend(start, rtol)).error <= rtol:
            return found
    return newton.descend(newton.visit(np.zeros(newton.market.shape[0])), rtol)


def _answer_for_sample(market: Market, threads: int) -> Floats | None:
    assets, scenarios = market.shape
    count = min(scenarios // _SHARE, _LARGEST_SAMPLE // assets)
    if count < _LEAST_SCENARIOS_PER_ASSET * assets:
        return None
    smaller = sample(market, count, threads)
    if smaller is None:
        return None
    newton = Descent(smaller, threads, most_steps=_SAMPLE_STEPS)
    found = newton.descend(newton.visit(np.zeros(assets)), _SAMPLE_RTOL)
    return found.portfolio if found.error <= _SAMPLE_RTOL else None
