"""Claims on one underlying, for every price in the support."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.base._tolerances import (
    CURVE_GAP,
    LOOSE_CURVE,
    REPRICING,
    ROUGH_BRACKET,
    ROUGH_CURVE,
)
from qmart.core._protocols import WHOLE, Keys, Probe, Problem, Shortfall, Stripe, Target
from qmart.core._quotes import Quotes
from qmart.core._results import Bound
from qmart.core._settings import Settings
from qmart.expression._domain import Domain
from qmart.expression._expression import Expression
from qmart.expression._outline import AS_GOOD_AS_INFINITE, Limit, Outline
from qmart.market._binding import Given
from qmart.market._claims import Claims
from qmart.market._rays import Ray
from qmart.market._support import SAMPLED, SupportClaims
from qmart.market._unbounded import bound_of, towards
from qmart.market.options._curves import ProvenCurve, SampledCurve
from qmart.market.options._forced import require_law_without, unbearable
from qmart.market.options._grid import OptionGrid
from qmart.market.options._margin import Cushion, Cushions, Margin
from qmart.market.options._prices import UNDERLYING, outline, require_values

# A scan costs so little that a master is quicker on a few, and the rest as needed.
_FIRST_COLUMNS = 150


class _AtKnots(Claims):
    """A hedge holds few of a chain's options, so a scan needs the payoffs of those alone."""

    market: OptionGrid

    def start(self) -> Keys:
        """Several claims share one master's columns, so they can afford more."""
        count, wanted = self.market.shape[1], _FIRST_COLUMNS * min(len(self.given), 8)
        step = -(-count // wanted)
        return np.minimum(np.arange(0, count + step - 1, step), count - 1)

    def partial_pricing(self) -> None:
        """Its scan takes no stripe."""

    def asset_values(self, keys: Keys, weights: Floats) -> tuple[Floats, Floats]:
        return self.market.payoffs_by_price.terms.values(self.market._prices[keys], weights)

    def scan(
        self, probes: Sequence[Probe], stretches: int | None = None, stripe: Stripe = WHOLE
    ) -> list[Shortfall]:
        terms, prices = self.market.payoffs_by_price.terms, self.market._prices
        short = np.array(
            [
                (factor * self.values[claim] if factor else 0.0) - terms.pays(hedge, prices)[0]
                for hedge, (claim, factor) in probes
            ]
        )
        with np.errstate(divide="ignore"):
            shares = np.divide(short, self._sizes, out=np.zeros(short.shape), where=short > 0)
        limits = short.max(axis=1).tolist(), shares.max(axis=1).tolist()
        return list(map(Shortfall, *limits, map(_worst, shares)))

    @cached_property
    def _sizes(self) -> Floats:
        return self.market.payoffs_by_price.terms.pays(self.quotes.scales, self.market._prices)[1]


def _worst(shares: Floats) -> Keys:
    """Where they are positive; if that is often, only the largest of each few neighbours."""
    (keys,) = (shares > 0).nonzero()
    if len(keys) <= _FIRST_COLUMNS:
        return keys
    width = -(-len(keys) // _FIRST_COLUMNS)
    runs = np.append(keys, np.full(-len(keys) % width, keys[-1])).reshape(-1, width)
    worst: Keys = runs[np.arange(len(runs)), shares[runs].argmax(axis=1)]
    return worst


class ChainClaims(SupportClaims):
    """The listed scenarios are the strikes and the claims' knots, and then their limits at jumps.

    In the column of a limit the assets pay what they do at the jump itself.

    Attributes:
        outlines: Each claim's.
        curves: For each that is not linear between those scenarios, the search between them.
    """

    def __init__(self, market: OptionGrid, given: Given) -> None:
        self.market, domain, strikes = market, market.domain, market.strikes
        self.outlines = [outline(market._on_underlyings(claim), domain) for claim in given.claims]
        knots = domain.grid(np.concatenate([strikes, *(each.knots for each in self.outlines)]))
        sides = sorted({_side(limit) for each in self.outlines for limit in each.limits})
        self._prices = np.append(knots, [knot for knot, _ in sides])
        named = list(zip(self.outlines, given.labels, strict=True))
        values, self._shown = zip(*(_column(*pair, knots, sides) for pair in named), strict=True)
        self.curves = [_curve(each, domain, strikes, what) for each, what in named]
        self._is_meshed, self._share, self._labels = False, CURVE_GAP.of_bound, given.labels
        ranges = [(float(row.min()), float(row.max())) for row in values]
        listed = market._on(self._prices)
        finite = _AtKnots(listed, market, given.claims, values, ranges, given.many)
        step = 2.0 ** round(math.log2(domain.last - domain.first))  # so that slopes stay exact
        rays = [
            Ray(
                np.array([way * step]),
                [knots[[-int(way > 0)]]] * len(named),
                [
                    each.ends[way]._replace(slope=each.ends[way].slope * step)
                    for each in self.outlines
                ],
            )
            for way in domain.open_ends
        ]
        super().__init__(finite, rays, list(map(_poles, self.outlines)))

    @cached_property
    def ranges(self) -> Sequence[tuple[float, float]]:
        """A curve may take either sign between the scenarios."""
        return [
            (min(low, -math.ulp(0)), max(high, math.ulp(0))) if curve else (low, high)
            for (low, high), curve in zip(super().ranges, self.curves, strict=True)
        ]

    def expect(self, settings: Settings) -> None:
        if settings.rtol is not None:
            self._share = min(CURVE_GAP.of_bound, settings.rtol / 2)

    def require_bounds(self, targets: Sequence[Target], settings: Settings) -> None:
        tried: list[set[float]] = [set()]
        for target in targets:
            prices = unbearable(self.market, self.outlines[target.claim], target.factor)
            if prices not in tried and not self.causes(*target):
                tried.append(prices)
                what = bound_of(self._labels[target.claim] if self.many else "the claim", target)
                require_law_without(self.market, self.quotes, prices, settings, what)

    def roughness(self, target: Target, bound: float) -> float:
        curve = self.curves[target.claim]
        return ROUGH_CURVE * abs(bound) + 100 * curve.dust if curve else 0.0

    def greatest_gap(self, target: Target, bound: float) -> float:
        if (curve := self.curves[target.claim]) is None:
            return math.inf
        rounding = self.roughness(target, 0.0) + REPRICING * curve.usual_size
        return LOOSE_CURVE * abs(bound) + rounding

    def scan(self, probes: Sequence[Probe]) -> list[Shortfall]:
        with np.errstate(all="ignore"):
            return list(map(self._with_curve, probes, super().scan(probes)))

    def _with_curve(self, probe: Probe, listed: Shortfall) -> Shortfall:
        portfolio, (claim, sign) = probe
        if not sign or (curve := self.curves[claim]) is None or self.causes(claim, sign):
            return listed
        margin = self.margin(portfolio, sign, curve.dust)
        multiple, prices = curve.search(margin)
        multiple = max(
            multiple,
            float(margin.lacking(self._prices, sign * self.finite.values[claim]).max()),
            *(margin.lagging(way, sign * end.slope) for way, end in curve.outline.ends.items()),
        )
        return margin.shortfall(
            multiple, np.append(listed.keys, self.keys_at(claim, prices[None, :]))
        )

    def margin(self, portfolio: Floats, sign: float, dust: float) -> Margin:
        """As `Cushions.margin`."""
        return self._cushions.margin(portfolio, sign, dust, self._share)

    @property
    def cushion(self) -> Cushion:
        """The one for a hedge that holds nothing."""
        return self.margin(np.zeros(len(self.quotes.bid)), 0.0, 0.0).cushion

    @cached_property
    def _cushions(self) -> Cushions:
        return Cushions(self.market, self.quotes)

    def requoted(self, quotes: Quotes) -> Self:
        other = super().requoted(quotes)
        for derived in ("_cushions", "ranges"):
            vars(other).pop(derived, None)
        return other

    def listed(self) -> Claims:
        """With a mesh along each curve. `annotated` then proves the hedges between its prices."""
        with np.errstate(all="ignore"):
            meshes = [curve.mesh() for curve in self.curves if curve]
        if meshes and not self._is_meshed:
            prices, self._is_meshed = np.unique(np.concatenate(meshes)), True
            sizes = np.abs([each.payoff(prices) for each in self.outlines])
            self.keys_at(0, prices[None, (sizes <= AS_GOOD_AS_INFINITE).all(axis=0)])
        return super().listed()

    def annotated(
        self, bounds: Sequence[Bound], targets: Sequence[Target], settings: Settings
    ) -> list[Bound]:
        if self._is_meshed:
            bounds = [
                self._topped_up(*pair, settings) for pair in zip(bounds, targets, strict=True)
            ]
        return super().annotated(bounds, targets, settings)

    def _topped_up(self, bound: Bound, target: Target, settings: Settings) -> Bound:
        if bound.hedge is None or self.curves[target.claim] is None:
            return bound
        sign = target.factor
        covered = self.cover(sign * bound.hedge, self.scan([(sign * bound.hedge, target)])[0])
        price = sign * (math.inf if covered is None else covered[1]) + 0.0
        low, high = min(bound.bracket[0], price), max(bound.bracket[1], price)
        hedge = None if covered is None else sign * covered[0] + 0.0
        is_kept = high - low <= 2 * (bound.bracket[1] - bound.bracket[0])
        if bound.status == "optimal" and not (
            settings.satisfied_by(low, high, ROUGH_BRACKET) or (is_kept and low <= 0 <= high)
        ):
            bound = replace(bound, status="limit", stopped="precision")
        return replace(bound, price=price, bracket=(low, high), hedge=hedge)

    def _points(self, claim: int, scenarios: Indices) -> Floats:
        points: Floats = self._shown[claim][None, scenarios]
        return points

    def _payoff(self, claim: int, points: Floats) -> Floats:
        return self.outlines[claim].payoff(points[0])

    def _market_with(
        self, listed: Sequence[Indices], others: Sequence[Floats], claims: Sequence[int]
    ) -> tuple[OptionGrid, list[Indices]]:
        atoms = np.concatenate([each[0] for each in others])
        market = self.market._with_atoms(np.unique(self._shown), atoms)
        prices = (
            np.append(self._shown[claim][keys], points)
            for claim, keys, points in zip(claims, listed, others, strict=True)
        )
        return market, [np.searchsorted(market._prices, each) for each in prices]

    def _doubt(self, target: Target) -> str | None:
        claim, sign = target
        if not isinstance(self.finite.given[claim], Expression):
            return f"the claim is a callable, {SAMPLED}; write it as an expression for a proof"
        if self.outlines[claim].is_sampled:
            cause = "the claim's terms overflow or cancel far out"
        elif (curve := self.curves[claim]) and sign in curve.unproven:
            cause = f"the claim's terms cancel near {UNDERLYING} = {curve.unproven[sign]:.3g}"
        else:
            return None
        return f"{cause}, {SAMPLED}; for a proof, write it another way or give top= (--top)"


def require_chain(problem: Problem, work: str) -> ChainClaims:
    """Refuse any other market's claims, and arrays."""
    if not isinstance(problem, ChainClaims):
        raise ValueError(
            f"{work} is for an expression or a callable on the options of one underlying"
        )
    return problem


def _side(limit: Limit) -> tuple[float, bool]:
    return limit.knot, limit.beside > limit.knot


def _column(
    claim: Outline, what: str, knots: Floats, sides: Sequence[tuple[float, bool]]
) -> tuple[Floats, Floats]:
    """The claim's value in each listed scenario, and a price at which it has that value.

    At a knot where it has none, as log(S) at 0, a limit stands in.
    """
    values, shown = claim.payoff(knots), knots
    if sides:
        values, shown = _with_limits(claim, knots, values.copy(), sides)
    require_values(what, shown, values)
    return values, shown


def _with_limits(
    claim: Outline, knots: Floats, values: Floats, sides: Sequence[tuple[float, bool]]
) -> tuple[Floats, Floats]:
    shown = knots.copy()
    for limit in claim.limits:
        at = min(int(np.searchsorted(knots, limit.knot)), len(knots) - 1)
        if not math.isfinite(values[at]):
            values[at], shown[at] = limit.value, limit.beside
    own = {_side(limit): limit for limit in claim.limits}
    places = np.searchsorted(knots, [knot for knot, _ in sides]).tolist()
    limits = [
        (own[side].value, own[side].beside) if side in own else (values[at], shown[at])
        for side, at in zip(sides, places, strict=True)
    ]
    values, shown = np.hstack([[values, shown], np.reshape(limits, (-1, 2)).T])
    return values, shown


def _curve(claim: Outline, domain: Domain, strikes: Floats, what: str) -> SampledCurve | None:
    if claim.is_linear:
        return None
    with np.errstate(all="ignore"):
        return (SampledCurve if claim.is_sampled else ProvenCurve)(claim, domain, strikes, what)


def _poles(claim: Outline) -> list[tuple[int, str]]:
    return [
        (sign, towards(UNDERLYING, knot, from_above=beside > knot))
        for knot, beside, _, sign in claim.limits
        if sign
    ]
