"""Bounds over the mixtures of lognormal laws that meet a chain's quotes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import ENVELOPE_GAP
from qmart.core._errors import SolverError
from qmart.core._protocols import Problem, Target
from qmart.core._results import Bound
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._bounds import charged, exact_bounds
from qmart.market.options._curves import ProvenCurve
from qmart.market.options._envelope import Envelope, envelope
from qmart.market.options._problem import ChainClaims
from qmart.market.options._roofs import Cells
from qmart.restricted._black import Laws
from qmart.restricted._lognormals import Lognormals, NoMixtureError
from qmart.restricted._restrictions import LognormalMixture
from qmart.restricted._widening import too_tight

_FIRST_CELLS, _MOST_CELLS = 300, 20_000
_MOST_SOLVES = 6


def mixture_bounds(
    within: LognormalMixture,
    method: str,
    problem: Problem,
    targets: Sequence[Target],
    settings: Settings,
) -> list[Bound]:
    """A verified bound for each target.

    A curved claim gives way to straight segments over it. Where the best mixture has weight and
    they are loose, they are made finer, and the bound is found again.
    """
    chain = _chain(within, problem)
    results, passes = {}, 0
    with np.errstate(all="ignore"):
        cells = {t: _first_cells(chain, t) for t in targets if not chain.causes(*t)}
        for _ in range(_MOST_SOLVES):
            envelopes = {t: _envelope(chain, t, each) for t, each in cells.items()}
            oracle = Lognormals(chain, within.sigma, envelopes)
            for target, bound in zip(
                cells, _solved(within, method, chain, oracle, list(cells), settings), strict=True
            ):
                results[target] = _on_prices(
                    chain, oracle, within.sigma, target, bound, envelopes[target]
                )
            passes += max((results[target].cost.passes for target in cells), default=0)
            finer = {t: _finer(chain, t, cells[t], results[t], settings) for t in cells}
            cells = {t: each for t, each in finer.items() if each is not None}
            if not cells or settings.seconds_left <= 0:
                break
    endless = [target for target in targets if target not in results]
    for target, bound in zip(
        endless, exact_bounds(chain, endless, settings) if endless else (), strict=True
    ):
        results[target] = replace(bound, measure=None)  # that measure is no mixture
    bounds = [_judged(results[target], chain, target, settings) for target in targets]
    return charged(bounds, passes=passes, seconds=settings.seconds)


def _chain(within: LognormalMixture, problem: Problem) -> ChainClaims:
    if not isinstance(problem, ChainClaims):
        raise ValueError(
            f"{within} is for an expression or a callable on the option chain of one underlying"
        )
    if (support := problem.market.support) != (0, math.inf):
        raise ValueError(
            f"a lognormal price may be any above 0, but this support is from {support[0]:g} to "
            f"{support[1]:g}; {within} needs one without bottom= and top= (--bottom, --top)"
        )
    return problem


def _solved(
    within: LognormalMixture,
    method: str,
    chain: ChainClaims,
    oracle: Lognormals,
    targets: Sequence[Target],
    settings: Settings,
) -> list[Bound]:
    try:
        return exact_bounds(
            oracle, targets, settings, oracle.start() if method == "highs" else None
        )
    except NoMixtureError:
        pass
    feasible_set(chain, settings)  # an arbitrage is the deeper cause, and raises here
    raise too_tight(within, partial(_has_measure, chain, settings))


def _has_measure(chain: ChainClaims, settings: Settings, within: LognormalMixture) -> bool:
    try:
        feasible_set(Lognormals(chain, within.sigma, {}), settings)
    except (NoMixtureError, SolverError):
        return False
    if settings.seconds_left <= 0:
        raise TimeoutError
    return True


def _first_cells(chain: ChainClaims, target: Target) -> Cells | None:
    curve = chain.curves[target.claim]
    return curve.cells(_FIRST_CELLS) if isinstance(curve, ProvenCurve) else None


def _envelope(chain: ChainClaims, target: Target, cells: Cells | None) -> Envelope:
    claim, sign = target
    found = envelope(chain.outlines[claim], chain.curves[claim], sign, cells)
    for price in found.knots[~np.isfinite(found.heights + found.slopes)]:
        raise ValueError(f"no line was found to lie beyond the claim from S = {price:.9g}")
    return found


def _on_prices(
    chain: ChainClaims,
    oracle: Lognormals,
    sigma: float,
    target: Target,
    bound: Bound,
    claim: Envelope,
) -> Bound:
    """With the mixture as atoms among the chain's columns, and the segments' slack allowed for."""
    if bound.measure is None:
        return bound
    means, weights = oracle.means(bound.measure.indices), bound.measure.weights
    is_law, at_zero, on_ray = (means > 0) & (means < np.inf), means == 0, means == np.inf
    knots = np.union1d(claim.knots, chain.market.strikes)
    prices, masses = Laws(means[is_law], sigma).atoms(weights[is_law], knots)
    lowest = [x.beside for x in chain.outlines[target.claim].limits if not x.knot] or [0.0]
    prices, masses = (
        np.append(prices, lowest * int(at_zero.any())),
        np.append(masses, weights[at_zero]),
    )
    keys = np.append(chain.keys_at(target.claim, prices[None, :]), chain.ray_keys[: on_ray.sum()])
    measure = chain.measure(keys, np.append(masses, weights[on_ray]))
    error = float(masses @ _slack_at(claim, prices))
    error += claim.slack[-1] * float(weights[on_ray].sum() * chain.rays[0].direction[0])
    low, high = bound.bracket
    bracket = (low - error, high) if target.factor > 0 else (low, high + error)
    return replace(bound, measure=measure, bracket=bracket)


def _slack_at(claim: Envelope, prices: Floats) -> Floats:
    return claim.slack[claim.segments(prices)] * np.where(prices < claim.knots[-1], 1.0, prices)


def _allowed(bound: Bound, chain: ChainClaims, settings: Settings) -> float:
    """The width of bracket that will do."""
    terms = 0.0 if bound.hedge is None else float(chain.quotes.sizes(bound.hedge).sum())
    share = ENVELOPE_GAP.of_bound if settings.rtol is None else settings.rtol
    return max(settings.atol, share * abs(bound.price) + ENVELOPE_GAP.of_terms * terms)


def _finer(
    chain: ChainClaims, target: Target, cells: Cells | None, bound: Bound, settings: Settings
) -> Cells | None:
    """Cells on which this bound's mixture would have a narrow bracket; ``None`` if it has."""
    allowed = _allowed(bound, chain, settings)
    low, high = bound.bracket
    if cells is None or bound.status != "optimal" or bound.measure is None or high - low <= allowed:
        return None
    points, masses = chain.atoms(bound.measure, target)
    edges = np.append(cells.start, cells.end[-1])
    mass = np.append(0.0, np.cumsum(np.histogram(points[0], edges, weights=masses)[0]))
    count = len(cells.start)
    while len(cells.start) < _MOST_CELLS:
        held = np.interp(cells.end, edges, mass) - np.interp(cells.start, edges, mass)
        errors = np.nan_to_num(held * _slack_at(_envelope(chain, target, cells), cells.start))
        # A split leaves a 64th of a cell's error. Splitting the worst first spends fewest cells.
        order = errors.argsort()
        is_split = np.ones(len(errors), np.bool_)
        is_split[order[np.cumsum(errors[order]) <= max(allowed / 3, errors.sum() / 64)]] = False
        if errors.sum() <= allowed / 2 or not (is_split := is_split & ~cells.are_points()).any():
            break
        cells = cells.refined(is_split)
    return cells if len(cells.start) > count else None


def _judged(bound: Bound, chain: ChainClaims, target: Target, settings: Settings) -> Bound:
    low, high = bound.bracket
    is_curved = chain.curves[target.claim] is not None
    if is_curved and bound.status == "optimal" and high - low > _allowed(bound, chain, settings):
        cause = "time" if settings.seconds_left <= 0 else "precision"
        bound = replace(bound, status="limit", stopped=cause)
    return replace(bound, proof="average")
