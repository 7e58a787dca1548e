"""Legends: under the Axes, where no line can be, and with names as plain text."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from qmart.base._display import printable
from qmart.plot._canvas import PLAIN, load

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

_MOST_COLUMNS = 4
_LONGEST_LINE = 60  # letters
_LEAST_KEPT = 0.5  # of the Axes' height, when it makes room
_NAMES: WeakKeyDictionary[Artist, str] = WeakKeyDictionary()
_ROOM_MADE: WeakKeyDictionary[Axes, float] = WeakKeyDictionary()  # as a share of the figure


def named(line: Artist, name: object) -> None:
    """Label a line with a user's text, so that it also reads right in a legend of their own."""
    text = printable(str(name))
    _NAMES[line] = textwrap.fill(text, _LONGEST_LINE) if len(text) > _LONGEST_LINE else text
    line.set_label(_escaped(_NAMES[line]))


def _escaped(name: str) -> str:
    """Matplotlib reads mathematics between dollar signs, and hides what starts with ``_``."""
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + name.replace("$", r"\$")


def legend(ax: Axes) -> None:
    """A legend of all that has a label, in as many columns as fit. Label the axis first."""
    if not (count := len(ax.get_legend_handles_labels()[0])):
        return
    labels = ax.xaxis.get_tightbbox()
    drop = max(ax.bbox.y0 - labels.y0, 0.0) if labels else 0.0
    for columns in range(min(count, _MOST_COLUMNS), 0, -1):
        box = _below(ax, drop, columns).get_window_extent()
        if box.width <= ax.bbox.width:
            break
    if not _is_laid_out(ax):
        _make_room(ax, box.height / ax.figure.bbox.height)


def _below(ax: Axes, drop: float, columns: int) -> Legend:
    """The legend, this many pixels under the Axes."""
    inches = ax.figure.dpi_scale_trans
    shift = load("transforms").ScaledTranslation(0, -drop / ax.figure.dpi, inches)
    handles, labels = ax.get_legend_handles_labels()
    made = ax.legend(
        handles,
        [""] * len(labels),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + shift,
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.2,
    )
    texts = iter(made.get_texts())
    for handle, label, shown in zip(handles, labels, made.legend_handles, strict=True):
        if shown is not None:
            name = _NAMES.get(handle)
            is_ours = name is not None and _escaped(name) == label
            next(texts).set(text=name if is_ours else label, **(PLAIN if is_ours else {}))
    return made


def _is_laid_out(ax: Axes) -> bool:
    """Whether a layout engine will find room for the legend."""
    engine, engines = ax.figure.get_layout_engine(), load("layout_engine")
    is_live = isinstance(engine, engines.ConstrainedLayoutEngine | engines.TightLayoutEngine)
    return is_live and ax.get_subplotspec() is not None


def _make_room(ax: Axes, height: float) -> None:
    """Raise the foot of the Axes, so that the legend stays on the figure and off a neighbour."""
    box, made = ax.get_position(original=True), _ROOM_MADE.get(ax, 0.0)
    _ROOM_MADE[ax] = min(height, (1 - _LEAST_KEPT) * (box.height + made))
    rise, is_in_layout = _ROOM_MADE[ax] - made, ax.get_in_layout()
    ax.set_position((box.x0, box.y0 + rise, box.width, box.height - rise))
    ax.set_in_layout(is_in_layout)  # which set_position turns off
