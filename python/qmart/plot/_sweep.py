"""A sweep's picture: classical times, and every method's queries, against the scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from qmart.plot._canvas import INK, load

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK)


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
    """A panel for each of ``times`` and ``queries``, with one colour for a method in both."""
    figure: Figure = load("figure").Figure(figsize=(12, 6), layout="constrained")
    figure.suptitle(title, parse_math=False, wrap=True)
    methods = dict.fromkeys(curve.method for curve in (*times, *queries))
    colours = {method: _COLOURS[i % len(_COLOURS)] for i, method in enumerate(methods)}
    left, right = figure.subplots(1, 2, sharex=True)
    left.set(title="Time of the classical methods", ylabel="seconds")
    right.set(title="Queries (dashed: quantum, simulated, so never timed)", ylabel="queries")
    _draw(left, times, colours)
    _draw(right, queries, colours)
    return figure


def _draw(ax: Axes, curves: Sequence[Curve], colours: dict[str, str]) -> None:
    if not curves:
        ax.text(0.5, 0.5, "no method gave any", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    ax.set(xscale="log", yscale="log", xlabel="scenarios, K")
    ax.grid(alpha=0.3)
    for curve in curves:
        colour, (sizes, values, finished) = colours[curve.method], zip(*curve.marks, strict=True)
        style = "o--" if curve.quantum else "o-"
        ax.plot(sizes, values, style, color=colour, label=curve.label, markevery=list(finished))
        for mark in curve.marks:
            if not mark.finished:
                ax.plot(mark.scenarios, mark.value, "^", color=colour, mfc="white", ms=9)
    if not all(mark.finished for curve in curves for mark in curve.marks):
        ax.plot([], [], "^", color=INK, mfc="white", ms=9, label="unfinished: at least this")
    ax.legend(loc="upper left", bbox_to_anchor=(0, -0.13), frameon=False, fontsize="small")
