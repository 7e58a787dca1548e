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
from qmart.core._results import Bound, Stop
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._bounds import charged, exact_bounds
from qmart.market.options._curves import ProvenCurve
from qmart.market.options._envelope import Envelope, envelope
from qmart.market.options._problem import ChainClaims, require_chain
from qmart.market.options._roofs import Cells
from qmart.restricted._black import Laws
from qmart.restricted._lognormals import Lognormals, NoMixtureError
from qmart.restricted._restrictions import LognormalMixture
from qmart.restricted._widening import too_tight

_FIRST_CELLS, _MOST_CELLS = 300, 20_000
_MOST_SOLVES = 6
_ABOVE_DUST = 1e3
_MOST_MASS = 1e6  # under more, the tails that are left out of each law would count
_NEAR_ENOUGH = 10.0  # times the bracket that was aimed at, unless the user has asked for one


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
    chain, passes = _chain(within, problem), 0
    endless = [target for target in targets if chain.causes(*target)]
    results = (
        dict(zip(endless, exact_bounds(chain, endless, settings), strict=True)) if endless else {}
    )
    with np.errstate(all="ignore"):
        cells = {t: _first_cells(chain, t) for t in targets if t not in endless}
        for _ in range(_MOST_SOLVES):
            envelopes = {target: _envelope(chain, target, each) for target, each in cells.items()}
            oracle = Lognormals(chain, within.sigma, envelopes)
            found = _solved(within, method, oracle, list(cells), settings)
            passes += max((bound.cost.passes for bound in found), default=0)
            for target, bound in zip(cells, found, strict=True):
                results[target] = _on_prices(oracle, target, bound, envelopes[target])
            finer = {t: _finer(chain, t, cells[t], results[t], settings) for t in cells}
            cells = {target: each for target, each in finer.items() if each is not None}
            if not cells or settings.seconds_left <= 0:
                break
    bounds = [_judged(results[target], chain, target, settings) for target in targets]
    return charged(bounds, passes=passes, seconds=settings.seconds)


def _chain(within: LognormalMixture, problem: Problem) -> ChainClaims:
    chain = require_chain(problem, str(within))
    for limit in (x for each in chain.outlines for x in each.limits if x.pole and x.knot):
        raise ValueError(f"{within} cannot value a claim with a pole, as at S = {limit.knot:.9g}")
    if (support := chain.market.support) != (0, math.inf):
        raise ValueError(
            f"a lognormal price may be any above 0, but this support is from {support[0]:g} to "
            f"{support[1]:g}; {within} is for a chain with no negative strike, and "
            "without bottom= and top= (--bottom, --top)"
        )
    return chain


def _solved(
    within: LognormalMixture,
    method: str,
    oracle: Lognormals,
    targets: Sequence[Target],
    settings: Settings,
) -> list[Bound]:
    chain, every = oracle.chain, oracle.start() if method == "highs" else None
    try:
        bounds = exact_bounds(oracle, targets, settings, every)
    except (NoMixtureError, SolverError) as error:
        feasible_set(chain, settings)  # an arbitrage is the deeper cause, and raises here
        if isinstance(error, NoMixtureError) or not _has_measure(chain, settings, within):
            raise too_tight(within, partial(_has_measure, chain, settings)) from None
        if chain.cushion.pays.values.min() > 0:
            raise
    else:
        masses = (x.measure.mass for x in bounds if x.hedge is not None and x.measure is not None)
        if max(masses, default=0.0) <= _MOST_MASS:
            return bounds
    raise ValueError(
        f"under {within} this bound rests on the remotest tails of laws, since the quotes set no "
        "limit on the discount factor; add cash with rate= (--rate), which may be 0"
    )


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
    oracle: Lognormals,
    target: Target,
    bound: Bound,
    claim: Envelope,
) -> Bound:
    """With the mixture as atoms among the chain's columns, and the segments' slack allowed for."""
    if bound.measure is None:
        return bound
    chain, sigma = oracle.chain, oracle.sigma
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
    error += float(claim.slack[-1] * weights[on_ray].sum() * chain.rays[0].direction[0])
    low, high = bound.bracket
    bracket = (low - error, high) if target.factor > 0 else (low, high + error)
    return replace(bound, measure=measure, bracket=bracket)


def _slack_at(claim: Envelope, prices: Floats) -> Floats:
    slack: Floats = claim.slack[claim.segments(prices)]
    return np.where(prices < claim.knots[-1], slack, slack * prices)


def _allowed(bound: Bound, chain: ChainClaims, target: Target, settings: Settings) -> float:
    """The width of bracket that will do."""
    terms = 0.0 if bound.hedge is None else float(chain.quotes.notionals(bound.hedge).sum())
    share = ENVELOPE_GAP.of_bound if settings.rtol is None else settings.rtol
    least = ENVELOPE_GAP.of_terms * terms + _ABOVE_DUST * chain.roughness(target, 0.0)
    return max(settings.atol, share * abs(bound.price) + least)


def _finer(
    chain: ChainClaims, target: Target, cells: Cells | None, bound: Bound, settings: Settings
) -> Cells | None:
    """Cells on which this bound's mixture would have a narrow bracket; ``None`` if it has."""
    allowed = _allowed(bound, chain, target, settings)
    low, high = bound.bracket
    if cells is None or bound.status != "optimal" or bound.measure is None or high - low <= allowed:
        return None
    points, masses = chain.atoms(bound.measure, target)
    edges = np.append(cells.start, cells.end[-1])
    mass = np.append(0.0, np.cumsum(np.histogram(points[0], edges, weights=masses)[0]))
    count, strike = len(cells.start), chain.market.strikes.max()
    is_far = points[0] > strike
    far_mass, far_value = masses[is_far].sum(), masses[is_far] @ points[0, is_far]
    while len(cells.start) < _MOST_CELLS:
        held = np.interp(cells.end, edges, mass) - np.interp(cells.start, edges, mass)
        slack = _slack_at(_envelope(chain, target, cells), cells.start)
        errors = np.nan_to_num(held * slack)
        # A split leaves a 64th of a cell's error. Splitting the worst first spends fewest cells.
        order = errors.argsort()
        is_split = np.ones(len(errors), np.bool_)
        is_split[order[np.cumsum(errors[order]) <= max(allowed / 3, errors.sum() / 64)]] = False
        is_split &= errors.sum() > allowed / 2
        # No quote pins the mass past the strikes, which would move to any cell that is left loose.
        movable = np.minimum(far_mass, far_value / cells.start) * (cells.start >= strike)
        is_split = (is_split | (movable * slack > allowed / 3)) & ~cells.are_points()
        if not is_split.any():
            break
        cells = cells.refined(is_split)
    return cells if len(cells.start) > count else None


def _judged(bound: Bound, chain: ChainClaims, target: Target, settings: Settings) -> Bound:
    low, high = bound.bracket
    is_curved = chain.curves[target.claim] is not None
    allowed = _allowed(bound, chain, target, settings) * (1 if settings.rtol else _NEAR_ENOUGH)
    if is_curved and bound.status == "optimal" and high - low > allowed:
        cause: Stop = "time" if settings.seconds_left <= 0 else "precision"
        bound = replace(bound, status="limit", stopped=cause)
    # The measure of a claim that outgrows every hedge came from no search among the laws.
    measure = None if chain.causes(*target) else bound.measure
    return replace(bound, measure=measure, proof="average")
