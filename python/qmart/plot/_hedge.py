"""What a hedge pays, beside the claim that it covers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import qmart.plot._frame as frame
from qmart.base._arrays import Floats, Indices
from qmart.base._display import number, printable
from qmart.core._protocols import Target
from qmart.core._results import Bound, Bounds, paid_at_points
from qmart.market._binding import Claim, bind_one
from qmart.market._claims import Claims
from qmart.market._enumerable import require_enumerable
from qmart.market._market import Market
from qmart.plot._canvas import INK, PLAIN, SIDE_COLOURS, axes, write_in_full
from qmart.plot._frame import Line, Span, Weights, hull
from qmart.plot._legend import legend
from qmart.plot._scenarios import cloud, curve, factor, require_in_range, strikes_of, trace_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLE = 50_000
_SAMPLE_ENTRIES = 2**24
_WIDTHS = {"lower": 3.0, "upper": 1.5}  # so that both show where they coincide
_IN_FULL = (1e4, 1e15)  # prices that read better without an exponent


class _Scene(NamedTuple):
    """The lines and their frame. With no underlying's ``name``, the hedges are clouds of points."""

    name: str | None
    claim: Line
    hedges: dict[str, Line]
    across: Span
    up: Span


def hedge(
    market: Market,
    claim: Claim,
    bounds: Bound | Bounds,
    *,
    xlim: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The payoff ``hedge @ payoffs`` of each bound's hedge, and the claim's.

    With one underlying they are curves against it. With several, each scenario is a point at the
    claim's payoff and the hedge's, so a super-hedge lies above the diagonal. Only the scenarios
    that a screen can tell apart are drawn, and the extremes are among them. A market that is not
    in memory is drawn from a sample, with the scenarios where each hedge is tightest.

    The frame holds the claim's kinks, the forward and the strikes at which a hedge visibly bends.
    The lines go on past it.

    Args:
        market: The market that was priced on.
        claim: The claim that was priced.
        bounds: One bound or both. An infinite one has no hedge, as the legend then says.
        xlim: The horizontal range, as ``(low, high)``. The vertical one follows it. One that misses
            all the market's prices is a ``ValueError``.
        ax: Where to draw; by default a new figure.

    Notes:
        The *bulk* is the middle 90% of the market's probabilities, or else of the bounds' measures.
        The frame holds it too, except for a claim on a chain that has just a few kinks. With
        several underlyings it holds the middle 98%. A leg that is tiny or far from these does not
        widen it, and the vertical range stops short of a pole or a tall spike. On a chain the lines
        are exact at kinks and jumps, and end with the support.

    Example:
        >>> import qmart
        >>> from matplotlib.figure import Figure
        >>> market, call = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100]), "max(S - 100, 0)"
        >>> upper = qmart.price_bound(market, call, side="upper")
        >>> ax = qmart.plot.hedge(market, call, upper, ax=Figure().subplots())
        >>> ax.get_legend_handles_labels()[1]
        ['upper hedge, worth 10', 'claim']
    """
    require_enumerable(market)
    if not isinstance(bounds, Bound | Bounds):
        raise TypeError(f"bounds must be a Bound or Bounds, not {type(bounds).__name__}")
    sides = [bounds] if isinstance(bounds, Bound) else list(bounds)
    if any(bound.names != market.names for bound in sides):
        raise ValueError("bounds come from another market: their assets are not this one's")
    require_in_range(market, xlim := frame.checked_span(xlim, "xlim"), "xlim")
    scene = _at_every_price(market, claim, sides, xlim) or _in_scenarios(market, claim, sides, xlim)

    ax = axes(ax)
    with frame.framed(ax, scene.across, scene.up, is_exact=xlim is not None):
        for bound in sides:
            if (line := scene.hedges.get(bound.side)) is None:
                ax.plot([], [], " ", label=f"no {bound.side} hedge")
            else:
                style, colour = "." if scene.name is None else "-", SIDE_COLOURS[bound.side]
                label = f"{bound.side} hedge, worth {_amount(bound.price)}"
                ax.plot(*line, style, ms=3, lw=_WIDTHS[bound.side], color=colour, label=label)
        ax.plot(*scene.claim, "--", color=INK, linewidth=1, label="claim")
    ax.set_xlabel("claim's payoff" if scene.name is None else printable(scene.name), **PLAIN)
    ax.set_ylabel("payoff")
    write_in_full(ax)
    legend(ax)
    return ax


def _amount(price: float) -> str:
    return f"{price:,.0f}" if _IN_FULL[0] <= abs(price) < _IN_FULL[1] else number(price, 5)


def _at_every_price(
    market: Market, claim: Claim, bounds: Sequence[Bound], xlim: Span | None
) -> _Scene | None:
    """Exact lines, if the market can tell what the claim and the hedges pay at any price."""
    if (ends := market.price_range) is None or (whole := market.trace(claim)) is None:
        return None
    (name,), strikes = market.underlyings, strikes_of(market)

    def hedges_at(prices: Floats) -> dict[str, Line]:
        return {b.side: (prices, b.payoff(**{name: prices})) for b in bounds if b.hedge is not None}

    if (span := xlim) is None:
        law = _pooled([(b.measure.points[name], b.measure.weights) for b in bounds if b.measure])
        law = law or Weights(strikes, np.ones(len(strikes)))
        span = frame.claim_span(whole, law, strikes)
        corners = np.union1d(strikes, frame.widened(hull(strikes, span), 1.0))
        span = frame.with_legs(span, whole, list(hedges_at(corners).values()), law, strikes)
        span = frame.with_margins(span, ends)
    # The Axes adds margins of its own, and the lines must cross them.
    near = market.trace(claim, frame.clipped(frame.widened(span, 0.25), ends)) or whole
    prices, first = np.unique(np.append(near.prices, whole.prices), return_index=True)
    owed = np.append(near.payoffs, whole.payoffs)[first]
    owed[np.abs(owed) > frame.LARGEST] = np.nan
    line, hedges = (prices, owed), hedges_at(prices)
    up = frame.height(span, [line, *hedges.values()], whole.poles)
    return _Scene(name, line, hedges, span, up)


def _in_scenarios(
    market: Market, claim: Claim, bounds: Sequence[Bound], xlim: Span | None
) -> _Scene:
    """Lines through the scenarios if there is one underlying, and else clouds."""
    claims = bind_one(market, claim, "hedge", in_memory=False)
    chosen, owed, paid, along = _payoffs(claims, bounds)
    name, x = along or (None, owed)
    atoms = [_atoms(b, claims.market.shape[1], chosen, x, name) for b in bounds]
    law = _pooled([each for each in atoms if each]) or Weights(x, np.ones(len(x)))
    if name is None:
        across, up = frame.cloud_spans(owed, list(paid.values()), law, xlim)
        clouds = {side: cloud(owed, y, across, up) for side, y in paid.items()}
        diagonal = np.unique([*claims.ranges[0], *across])
        return _Scene(None, (diagonal, diagonal), clouds, across, up)
    if (span := xlim) is None:
        forward, strikes = law.forward, strikes_of(market)
        if not market.is_streamed and (chances := claims.market.probabilities) is not None:
            law = Weights(x, chances)  # a bound's measure favours the furthest scenarios
        kinks = frame.claim_span(trace_of(x, owed), law, strikes)
        span = frame.among_scenarios(hull(kinks, law.bulk(), forward), x, strikes)
    line, hedges = curve(x, owed, span), {side: curve(x, y, span) for side, y in paid.items()}
    return _Scene(name, line, hedges, span, frame.height(span, [line, *hedges.values()]))


def _atoms(
    bound: Bound, scenarios: int, chosen: Indices, x: Floats, name: str | None
) -> Line | None:
    """Where the bound's measure lies on the horizontal axis, which is ``x`` in chosen scenarios."""
    if (measure := bound.measure) is None:
        return None
    if name is not None and name in measure.points:
        return measure.points[name], measure.weights
    # A measure has weight only where its hedge pays just what the claim does.
    if name is None and (paid := paid_at_points(bound)) is not None:
        return paid, measure.weights
    if len(measure) != scenarios:
        return None
    return x[chosen.searchsorted(measure.indices)], measure.weights


def _pooled(measures: Sequence[Line]) -> Weights | None:
    """Their sum, if it has any weight."""
    weighty = [(points, weights) for points, weights in measures if weights.sum() > 0]
    return Weights(*map(np.concatenate, zip(*weighty, strict=True))) if weighty else None


def _payoffs(
    claims: Claims, bounds: Sequence[Bound]
) -> tuple[Indices, Floats, dict[str, Floats], tuple[str, Floats] | None]:
    """Scenarios, what the claim and each side's hedge pay in them, and the one factor, if any."""
    market = claims.market
    hedges: dict[str, Floats] = {b.side: b.hedge for b in bounds if b.hedge is not None}
    if not market.is_streamed:
        paid = {side: units @ market.payoffs for side, units in hedges.items()}
        return np.arange(market.shape[1]), claims.values[0], paid, factor(market)
    assets, scenarios = market.shape
    # At random, since an even step through a grid would meet the same few prices again and again.
    drawn = np.random.default_rng(0).integers(
        scenarios, size=min(_SAMPLE, _SAMPLE_ENTRIES // assets)
    )
    atoms = [b.measure.indices for b in bounds if b.measure and len(b.measure) == scenarios]
    chosen = np.unique(np.concatenate([drawn, claims.sample(2), *atoms]))
    columns = claims.columns(chosen)
    along = None if len(market.underlyings) > 1 else factor(market)
    return (
        chosen,
        claims.costs(Target(0, 1.0), chosen),
        {side: columns @ units for side, units in hedges.items()},
        None if along is None else (along[0], np.asarray(along[1][chosen], np.float64)),
    )
