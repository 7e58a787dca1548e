"""What a hedge pays, beside the claim that it covers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qmart.market.claims import Claim, bind
from qmart.market.market import Market, require_market
from qmart.market.results import Bound, Bounds
from qmart.plot._canvas import INK, SIDE_COLOURS, axes
from qmart.plot._scenarios import cloud, curve, factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def hedge(market: Market, claim: Claim, bounds: Bound | Bounds, *, ax: Axes | None = None) -> Axes:
    """The payoff ``hedge @ payoffs`` of each bound's hedge, and the claim's.

    With one underlying they are curves against it. With several, each scenario is a point at the
    claim's payoff and the hedge's, so a super-hedge lies above the diagonal. Only the scenarios
    that a screen can tell apart are drawn, and the extremes are among them.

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
    require_market(market)
    if not isinstance(bounds, Bound | Bounds):
        raise TypeError(f"bounds must be a Bound or Bounds, not {type(bounds).__name__}")
    sides = [bounds] if isinstance(bounds, Bound) else list(bounds)
    if any(bound.names != market.names for bound in sides):
        raise ValueError("bounds come from another market: their assets are not this one's")
    claims = bind(market, claim)
    if claims.many:
        raise ValueError("hedge draws one claim, not a list; call it once for each")
    owed, payoffs = claims.values[0], claims.market.payoffs
    along = factor(claims.market)

    ax = axes(ax)
    for bound in sides:
        colour, label = SIDE_COLOURS[bound.side], f"{bound.side} hedge, worth {bound.price:.4g}"
        if bound.hedge is None:
            ax.plot([], [], " ", label=f"no {bound.side} hedge")
        elif along is None:
            ax.plot(*cloud(owed, bound.hedge @ payoffs), ".", ms=2, color=colour, label=label)
        else:
            ax.plot(*curve(along[1], bound.hedge @ payoffs), color=colour, label=label)
    ends = claims.ranges[0]
    x, y = (ends, ends) if along is None else curve(along[1], owed)
    ax.plot(x, y, "--", color=INK, linewidth=1, label="claim")
    ax.set_xlabel("claim's payoff" if along is None else along[0], parse_math=False)
    ax.set_ylabel("payoff")
    ax.legend(loc="upper left")
    return ax
