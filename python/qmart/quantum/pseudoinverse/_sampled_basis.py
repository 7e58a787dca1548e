"""Portfolios whose payoffs are orthogonal on a random sample of the scenarios."""

from __future__ import annotations

import math

import numpy as np

from qmart.algebra._factorisation import scenario_blocks, weighted_factor
from qmart.base._arrays import Floats
from qmart.quantum.pseudoinverse._system import Assets, System

SCENARIOS_PER_ASSET = 32
# Orthogonal rows have a kappa of the root of their number. This many times that is near enough.
_NEAR_ENOUGH = 2.0
_MOST_SAMPLES = 6
_SKETCH = 8  # random portfolios, whose payoffs stand for a scenario's length


def well_conditioned(system: System) -> bool:
    """Whether another basis could gain little."""
    return system.kappa <= _NEAR_ENOUGH * math.sqrt(system.spectrum.rank)


def sampled_basis(assets: Assets, rng: np.random.Generator) -> tuple[System, int]:
    """The system in the sample's principal portfolios, and the scenarios read to find them.

    A portfolio that pays nothing on the sample is one of them, so one rare asset needs no search.
    If kappa stays high, a pass finds where the portfolios pay most, and a new sample leans there.
    """
    payoffs, weights = assets.payoffs, assets.column_weights
    scenarios, portfolios = payoffs.shape[1], assets.span
    count, reads = SCENARIOS_PER_ASSET * len(portfolios), 0
    systems: list[System] = []
    chances: Floats | None = None
    while True:
        drawn, times = np.unique(rng.choice(scenarios, count, p=chances), return_counts=True)
        reads += len(drawn)
        emphasis = np.sqrt(times if chances is None else times / chances[drawn])
        if weights is not None:
            emphasis *= weights[drawn]
        sample = weighted_factor(portfolios @ payoffs[:, drawn], emphasis)
        systems.append(system := assets.system(np.linalg.svd(sample).Vh @ portfolios))
        if well_conditioned(system) or len(systems) == _MOST_SAMPLES:
            return min(systems, key=lambda system: system.kappa), reads
        portfolios, chances = system.portfolios, _chances(system, rng)
        reads += scenarios


def _chances(system: System, rng: np.random.Generator) -> Floats:
    """Half uniform, and half in proportion to about the square of each column's length."""
    payoffs, weights = system.assets.payoffs, system.assets.column_weights
    sketch = rng.standard_normal((_SKETCH, len(system.portfolios))) @ system.portfolios
    squares = np.empty(payoffs.shape[1])
    for some in scenario_blocks(*payoffs.shape):
        values = sketch @ payoffs[:, some]
        if weights is not None:
            values *= weights[some]
        np.einsum("ik,ik->k", values, values, out=squares[some])
    squares += squares.mean()
    squares /= squares.sum()
    return squares
