"""A martingale measure, as a density against the real-world one."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmart.base._arrays import as_vector, require_finite
from qmart.core._results import STOPS, Bound
from qmart.market._enumerable import require_enumerable
from qmart.market._market import Market
from qmart.plot._canvas import axes
from qmart.plot._scenarios import curve, factor, lay_along

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEMS = 1000


def density(
    market: Market,
    measure: Bound | ArrayLike,
    *,
    label: str | None = None,
    color: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The Radon-Nikodym density ``x = q / p`` of a measure, on a logarithmic scale.

    It is drawn against the market's one underlying, or else the scenario's number. A measure on a
    few scattered scenarios, as an unrestricted bound's is, is drawn as stems. On a market with
    no ``probabilities`` this shows the Arrow prices q themselves.

    Args:
        market: The market that the measure lives on.
        measure: A `Measure`, an Arrow price for each scenario, or a `Bound`, whose measure is used.
        label: Its name in the legend.
        color: Its colour; by default the Axes' next.
        ax: Where to draw; by default a new figure.

    Example:
        >>> import qmart
        >>> from matplotlib.figure import Figure
        >>> market = qmart.models.black_scholes()
        >>> upper = qmart.price_bound(market, "max(S - 10, 0)", side="upper")
        >>> qmart.plot.density(market, upper, ax=Figure().subplots()).get_ylabel()
        'density q / p'
    """
    require_enumerable(market)
    if isinstance(measure, Bound):
        if measure.measure is None:
            raise ValueError(f"the bound has no measure: {STOPS[measure.stopped or 'time']} first")
        market, measure = measure.refined_market or market, measure.measure
    scenarios = market.shape[1]
    measure = copy.copy(market.scenario_axis).aligned(measure, "measure")
    weights = as_vector(measure, "measure", scenarios, "scenario")
    require_finite(weights, "measure")
    if weights.min() < 0:
        raise ValueError(f"measure[{weights.argmin()}] is {weights.min():g}; it cannot be negative")
    probabilities, carried = market.probabilities, weights > 0
    if probabilities is not None:
        if (impossible := carried & (probabilities == 0)).any():
            raise ValueError(
                f"the measure has no density: it gives weight to scenario {impossible.argmax()}, "
                "whose probability is 0"
            )
        weights = np.divide(weights, probabilities, out=np.zeros(scenarios), where=carried)
    name, x = factor(market) or ("scenario", np.arange(scenarios, dtype=np.float64))
    low, high = market.shown_prices
    if not (is_shown := (low <= x) & (x <= high)).all():
        x, weights, carried = x[is_shown], weights[is_shown], carried[is_shown]

    ax = axes(ax)
    if _is_atomic(carried):
        (heads,) = ax.plot(x[carried], weights[carried], "o", ms=4, color=color, label=label)
        ax.set_yscale("log")
        foot = weights[carried].min(initial=1.0) / 10
        ax.vlines(x[carried], foot, weights[carried], colors=heads.get_color(), linewidth=1)
    else:
        ax.plot(*curve(x, weights), color=color, label=label)
        ax.set_yscale("log")
    lay_along(ax, name, x)
    ax.set_ylabel("Arrow price q" if probabilities is None else "density q / p")
    if label is not None:
        ax.legend()
    return ax


def _is_atomic(carried: NDArray[np.bool_]) -> bool:
    """Whether the scenarios with weight are few and scattered, with no runs to draw as a curve."""
    within_a_run = carried[:-2] & carried[1:-1] & carried[2:]
    count = carried.sum()
    return bool(count <= min(_MOST_STEMS, len(carried) / 2) and within_a_run.sum() <= count / 2)
