"""A method's brackets as they close."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qmart.core._results import Progress
from qmart.plot._canvas import SHADE, SIDE_COLOURS, axes
from qmart.plot._legend import legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOGARITHMIC_FROM = 100  # times the iterations at the first report


def convergence(history: Sequence[Progress], *, ax: Axes | None = None) -> Axes:
    """Each bound's proven bracket against the iterations spent.

    Use it to see what a looser ``rtol`` would save. An end that is still infinite is left out.

    Args:
        history: The reports from pricing one claim with ``progress=history.append``.
        ax: Where to draw; by default a new figure.

    Example:
        >>> import qmart
        >>> from matplotlib.figure import Figure
        >>> market, history = qmart.models.black_scholes(), []
        >>> _ = qmart.price_bounds(market, "max(S - 10, 0)", progress=history.append)
        >>> qmart.plot.convergence(history, ax=Figure().subplots()).get_legend_handles_labels()[1]
        ['lower bound', 'upper bound']
    """
    reports = list(history) if isinstance(history, Sequence) else []
    if not reports or not all(isinstance(report, Progress) for report in reports):
        raise ValueError("history must be the list filled by pricing with progress=history.append")
    ax = axes(ax)
    for side, colour in SIDE_COLOURS.items():
        if rows := [(one.iterations, *one.bracket) for one in reports if one.side == side]:
            iterations, low, high = np.where(np.isfinite(rows), rows, np.nan).T
            for end, label in ((low, f"{side} bound"), (high, None)):
                ax.step(iterations, end, ".-", where="post", ms=3, color=colour, label=label)
            ax.fill_between(iterations, low, high, step="post", color=colour, alpha=SHADE, lw=0)
    spent = [report.iterations for report in reports if report.iterations > 0]
    if spent and max(spent) >= _LOGARITHMIC_FROM * min(spent):
        ax.set_xscale("symlog", linthresh=min(spent))  # which keeps a report at 0 in view
    ax.set(xlabel="iterations", ylabel="price")
    legend(ax)
    return ax
