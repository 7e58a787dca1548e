"""A sweep's picture: classical times, and every method's queries, against the scenarios."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from qmart.base._display import printable
from qmart.plot._canvas import INK, PLAIN, load

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK)
_LETTERS_AN_INCH = 10


class Mark(NamedTuple):
    """A figure at one size. One from an unfinished run is only a lower limit."""

    scenarios: int
    value: float
    finished: bool


class Curve(NamedTuple):
    """One method's marks, in order of size."""

    method: str
    label: str
    quantum: bool
    marks: list[Mark]


def sweep_figure(title: str, times: Sequence[Curve], queries: Sequence[Curve]) -> Figure:
    """A panel for whichever of ``times`` and ``queries`` has curves. A method keeps its colour."""
    offered = [
        (times, "Time of the classical methods", "seconds"),
        (queries, "Queries (dashed: quantum, simulated, so never timed)", "queries"),
    ]
    panels = [panel for panel in offered if panel[0]]
    size = (6 * len(panels), 6) if panels else (6, 1.5)
    figure: Figure = load("figure").Figure(figsize=size, layout="constrained")
    # Matplotlib's own wrapping would read the title as mathematics.
    figure.suptitle(textwrap.fill(printable(title), _LETTERS_AN_INCH * size[0]), **PLAIN)
    if not panels:
        figure.text(0.5, 0.4, "No method gave a time or a count of queries.", ha="center")
        return figure
    methods = dict.fromkeys(curve.method for curve in (*times, *queries))
    colours = {method: _COLOURS[i % len(_COLOURS)] for i, method in enumerate(methods)}
    row = figure.subplots(1, len(panels), sharex=True, squeeze=False)[0]
    for ax, (curves, heading, unit) in zip(row, panels, strict=True):
        ax.set(title=heading, ylabel=unit)
        _draw(ax, curves, colours)
    return figure


def _draw(ax: Axes, curves: Sequence[Curve], colours: dict[str, str]) -> None:
    ax.set(xscale="log", yscale="log", xlabel="scenarios, K")
    ax.grid(alpha=0.3)
    for curve in curves:
        colour, sizes = colours[curve.method], [mark.scenarios for mark in curve.marks]
        # A line through a lower limit would show a slope that nobody measured. NaN breaks it.
        values = [mark.value if mark.finished else math.nan for mark in curve.marks]
        ax.plot(sizes, values, "o--" if curve.quantum else "o-", color=colour, label=curve.label)
        for mark in curve.marks:
            if not mark.finished:
                ax.plot(mark.scenarios, mark.value, "^", color=colour, mfc="white", ms=9)
    if not all(mark.finished for curve in curves for mark in curve.marks):
        ax.plot([], [], "^", color=INK, mfc="white", ms=9, label="unfinished: at least this")
    ax.legend(loc="upper left", bbox_to_anchor=(0, -0.13), frameon=False, fontsize="small")
