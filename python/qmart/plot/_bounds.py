"""Price intervals across strikes, or any other parameter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import as_vector, require_finite
from qmart.core._results import Bounds
from qmart.plot._canvas import SHADE, axes
from qmart.plot._legend import legend, named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.025  # of the height: where the marks sit, and how far apart their rows are


def bounds(
    strikes: ArrayLike,
    intervals: Sequence[Bounds | None],
    *,
    label: str = "arbitrage-free prices",
    color: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The band between the lower and upper bounds, across strikes.

    Call it again on the same Axes to compare markets or restrictions. A triangle at the edge marks
    an infinite bound, and a cross along the foot marks a point with no measure.

    Args:
        strikes: Where each interval belongs. Any parameter will do; relabel the axis to suit.
        intervals: What `price_bounds` gave for each, or ``None`` where there was no measure.
        label: The band's name in the legend.
        color: Its colour; by default the Axes' next.
        ax: Where to draw; by default a new figure.

    Example:
        >>> import qmart
        >>> from matplotlib.figure import Figure
        >>> market, strikes = qmart.models.black_scholes(), [5, 10, 20]
        >>> found = qmart.price_bounds(market, [f"max(S - {k}, 0)" for k in strikes])
        >>> qmart.plot.bounds(strikes, found, ax=Figure().subplots()).get_xlabel()
        'strike'
    """
    if not isinstance(intervals, Sequence) or not intervals:
        raise ValueError("intervals must be a list, with the Bounds at each strike")
    prices = np.array([_prices(one, i) for i, one in enumerate(intervals)])
    x = as_vector(strikes, "strikes", len(prices), "interval")
    require_finite(x, "strikes")
    order = np.argsort(x, kind="stable")
    x, prices = x[order], prices[order]
    lower, upper = np.where(np.isfinite(prices), prices, np.nan).T

    ax = axes(ax)
    (line,) = ax.plot(x, lower, color=color, marker=".", markevery=_alone(lower))
    named(line, label)
    shade = line.get_color()
    ax.plot(x, upper, color=shade, marker=".", markevery=_alone(upper))
    ax.fill_between(x, lower, upper, color=shade, alpha=SHADE, linewidth=0)

    earlier = [other.get_marker() for other in ax.get_lines()]
    for marker, where, meaning in (
        ("x", np.isnan(prices[:, 0]), "no measure"),
        ("v", prices[:, 0] == -np.inf, "no lower bound"),
        ("^", prices[:, 1] == np.inf, "no upper bound"),
    ):
        if where.any():
            inset = _MARGIN * (1 + earlier.count(marker))
            (marks,) = ax.plot(
                x[where],
                np.full(where.sum(), 1 - inset if marker == "^" else inset),
                marker,
                color=shade,
                markersize=4,
                transform=ax.get_xaxis_transform(),
            )
            named(marks, f"{label}: {meaning}")
    ax.set(xlabel="strike", ylabel="price")
    legend(ax)
    return ax


def _prices(interval: object, place: int) -> tuple[float, float]:
    if interval is None:
        return np.nan, np.nan
    if not isinstance(interval, Bounds):
        raise TypeError(f"intervals[{place}] must be Bounds or None, not {type(interval).__name__}")
    return interval.lower.price, interval.upper.price


def _alone(prices: ArrayLike) -> list[bool]:
    """The points with no neighbour, which a line would not show."""
    missing = np.pad(np.isnan(prices), 1, constant_values=True)
    return [bool(alone) for alone in missing[:-2] & missing[2:]]
