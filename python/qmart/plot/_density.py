"""A martingale measure, as a density against the real-world one."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmart.base._arrays import as_vector, require_finite
from qmart.base._display import printable
from qmart.core._results import STOPS, Bound
from qmart.market._enumerable import require_enumerable
from qmart.market._market import Market
from qmart.plot._canvas import PLAIN, axes, write_in_full
from qmart.plot._frame import checked_span, framed, hull, over, weighty_span
from qmart.plot._legend import legend, named
from qmart.plot._scenarios import curve, factor, require_in_range, strikes_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEMS = 1000
_LOGARITHMIC_FROM = 100  # times the smallest value
_DUST = 1e-9  # of the largest Arrow price


def density(
    market: Market,
    measure: Bound | ArrayLike,
    *,
    label: str | None = None,
    color: str | None = None,
    xlim: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The Radon-Nikodym density ``x = q / p`` of a measure, on a logarithmic scale.

    It is drawn against the market's one underlying, or else the scenario's number. A measure on a
    few scattered scenarios, as an unrestricted bound's is, is drawn as stems. On a market with
    no ``probabilities`` this shows the Arrow prices q themselves, framed on the bulk of them.

    Args:
        market: The market that the measure lives on.
        measure: A `Measure`, an Arrow price for each scenario, or a `Bound`, whose measure is used.
        label: Its name in the legend.
        color: Its colour; by default the Axes' next.
        xlim: The horizontal range, as ``(low, high)``. By default it has every scenario or, without
            probabilities, all but 0.2% of q at each end.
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
    require_in_range(market, xlim := checked_span(xlim, "xlim"), "xlim")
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
    along = factor(market)
    name, x = along or ("scenario", np.arange(scenarios, dtype=np.float64))
    # A ratio says as much in the tails as anywhere, so only Arrow prices are framed by weight.
    is_weighed = along is not None and probabilities is None and carried.any()
    span = xlim or (weighty_span(x, weights, strikes_of(market)) if is_weighed else hull(x))
    # Stems are the honest picture of a chain's weights, since its prices are unevenly spaced.
    has_stems = _is_atomic(carried) or (market.has_own_grid and carried.sum() <= _MOST_STEMS)
    x, y = (x[carried], weights[carried]) if has_stems else curve(x, weights, span)
    shown = y[(span[0] <= x) & (x <= span[1])] if has_stems else over(x, y, span)
    shown = shown[shown > (_DUST * shown.max(initial=0.0) if is_weighed else 0.0)]
    least, most = hull(shown if len(shown) else 1.0)
    foot = least / 10 if has_stems else least

    ax = axes(ax)
    with framed(ax, span, (foot, most), is_exact=xlim is not None):
        (line,) = ax.plot(x, y, "o" if has_stems else "-", ms=4, color=color)
        if has_stems:
            ax.vlines(x, np.minimum(foot, y), y, colors=line.get_color(), linewidth=1)
    ax.set_yscale("log")
    if 0 < _LOGARITHMIC_FROM * span[0] < span[1]:
        ax.set_xscale("log")
    ax.set_xlabel(printable(name), **PLAIN)
    ax.set_ylabel("Arrow price q" if probabilities is None else "density q / p")
    write_in_full(ax)
    if label is not None:
        named(line, label)
        legend(ax)
    return ax


def _is_atomic(carried: NDArray[np.bool_]) -> bool:
    """Whether the scenarios with weight are few and scattered, with no runs to draw as a curve."""
    within_a_run = carried[:-2] & carried[1:-1] & carried[2:]
    count = carried.sum()
    return bool(count <= min(_MOST_STEMS, len(carried) / 2) and within_a_run.sum() <= count / 2)
