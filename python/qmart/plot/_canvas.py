"""The one place that imports Matplotlib, and the style that the pictures share."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from qmart.base._extras import needs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDE_COLOURS = {"lower": "#0072B2", "upper": "#D55E00"}
INK = "#222222"
SHADE = 0.15  # the opacity of a band
_MOST_TICKS = 6  # which leaves room for long prices
# For text from a user or a file, which may hold dollar signs and backslashes.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def load(module: str) -> ModuleType:
    """A module of Matplotlib, or an error that says how to install it."""
    with needs("plot", "drawing"):
        return import_module(f"matplotlib.{module}")


def axes(ax: Axes | None) -> Axes:
    """``ax``, or the Axes of a new figure."""
    if ax is None:
        made: Axes = load("pyplot").subplots(layout="constrained")[1]
        return made
    if not isinstance(ax, load("axes").Axes):
        raise TypeError(f"ax must be a Matplotlib Axes, not {type(ax).__name__}")
    given: Axes = ax
    return given


def write_in_full(ax: Axes) -> None:
    """Let ticks give whole values, not their distance from an offset in the corner."""
    if isinstance(locator := ax.xaxis.get_major_locator(), load("ticker").AutoLocator):
        locator.set_params(nbins=_MOST_TICKS)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), load("ticker").ScalarFormatter):
            formatter.set_useOffset(False)
            formatter.set_powerlimits((-5, 7))
