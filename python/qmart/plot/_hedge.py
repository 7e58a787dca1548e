"""What a hedge pays, beside the claim that it covers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._display import printable
from qmart.core._protocols import Target
from qmart.core._results import Bound, Bounds
from qmart.market._binding import Claim, bind_one
from qmart.market._claims import Claims
from qmart.market._enumerable import require_enumerable
from qmart.market._market import Market
from qmart.plot._canvas import INK, SIDE_COLOURS, axes
from qmart.plot._scenarios import cloud, curve, factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLE = 50_000
_SAMPLE_ENTRIES = 2**24


def hedge(market: Market, claim: Claim, bounds: Bound | Bounds, *, ax: Axes | None = None) -> Axes:
    """The payoff ``hedge @ payoffs`` of each bound's hedge, and the claim's.

    With one underlying they are curves against it. With several, each scenario is a point at the
    claim's payoff and the hedge's, so a super-hedge lies above the diagonal. Only the scenarios
    that a screen can tell apart are drawn, and the extremes are among them. A market that is not
    in memory is drawn from a sample, with the scenarios where each hedge is tightest.

    Args:
        market: The market that was priced on.
        claim: The claim that was priced.
        bounds: One bound or both. An infinite one has no hedge, as the legend then says.
        ax: Where to draw; by default a new figure.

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
    along: tuple[str, Floats] | None
    if (shape := market.curve_of(claim)) is not None:
        (name,), (prices, owed) = market.underlyings, shape
        paid: dict[str, Floats] = {
            b.side: b.payoff(**{name: prices}) for b in sides if b.hedge is not None
        }
        along, ends = (name, prices), (owed.min(), owed.max())
    else:
        claims = bind_one(market, claim, "hedge", in_memory=False)
        (owed, paid, along), ends = _payoffs(claims, sides), claims.ranges[0]

    ax = axes(ax)
    for bound in sides:
        colour, label = SIDE_COLOURS[bound.side], f"{bound.side} hedge, worth {bound.price:.4g}"
        if bound.hedge is None:
            ax.plot([], [], " ", label=f"no {bound.side} hedge")
        elif along is None:
            ax.plot(*cloud(owed, paid[bound.side]), ".", ms=2, color=colour, label=label)
        else:
            ax.plot(*curve(along[1], paid[bound.side]), color=colour, label=label)
    x, y = (ends, ends) if along is None else curve(along[1], owed)
    ax.plot(x, y, "--", color=INK, linewidth=1, label="claim")
    ax.set_xlabel("claim's payoff" if along is None else printable(along[0]), parse_math=False)
    ax.set_ylabel("payoff")
    ax.legend(loc="upper left")
    return ax


def _payoffs(
    claims: Claims, bounds: list[Bound]
) -> tuple[Floats, dict[str, Floats], tuple[str, Floats] | None]:
    """What the claim and each side's hedge pay, and the one factor that they depend on, if any."""
    market = claims.market
    hedges: dict[str, Floats] = {b.side: b.hedge for b in bounds if b.hedge is not None}
    if not market.is_streamed:
        paid = {side: units @ market.payoffs for side, units in hedges.items()}
        return claims.values[0], paid, factor(market)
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
        claims.costs(Target(0, 1.0), chosen),
        {side: columns @ units for side, units in hedges.items()},
        None if along is None else (along[0], np.asarray(along[1][chosen], np.float64)),
    )
