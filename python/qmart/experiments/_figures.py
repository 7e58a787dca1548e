"""Drawing the studies, without pyplot, so that no window or global state is used."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qmart import plot
from qmart.experiments._setting import Setting
from qmart.experiments._studies import Band, Completion, Densities, Sweep
from qmart.plot._canvas import INK, load

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Each value of eta keeps its colour from figure to figure.
_COLOURS = {
    None: "#999999",
    1.0: "#E69F00",
    0.5: "#56B4E9",
    0.2: "#0072B2",
    0.05: "#009E73",
    0.01: "#D55E00",
}
_TITLES = {"printed": "As printed", "centred": "Centred on the Girsanov slope"}
_AXES = {
    "mu": "drift \N{GREEK SMALL LETTER MU}",
    "sigma": "volatility \N{GREEK SMALL LETTER SIGMA}",
}
_REFERENCES = ("Black-Scholes", "Girsanov")
_ETA = "\N{GREEK SMALL LETTER ETA}"
_DENSITIES = (1e-6, 1e5)  # the range shown; the tails of a loose restriction go far past it
_PANEL = (4.5, 3.7)  # inches


def densities(study: Densities) -> Figure:
    figure, grid = _panels("Densities that attain the bounds", rows=2, columns=2)
    for setting, measures in study.measures.items():
        column = grid[list(_TITLES).index(setting.restriction) :: 2]
        for ax, measure in zip(column, measures, strict=True):
            colour = _COLOURS[setting.eta]
            plot.density(setting.market, measure, label=_label(setting), color=colour, ax=ax)
    market = next(iter(study.measures)).market
    titles = [f"{title}: {side} bound" for side in ("lower", "upper") for title in _TITLES.values()]
    for ax, title in zip(grid, titles, strict=True):
        _reference(ax, market.payoffs[1], market.girsanov_density, "Girsanov")
        ax.set(title=title, xlabel="stock price S", ylim=_DENSITIES)
        ax.minorticks_off()
        ax.label_outer()
    _legend_below(figure, grid)
    return figure


def against_eta(study: Sweep) -> Figure:
    figure, (prices, errors) = _panels("Bounds against the slope limit", columns=2, shared=False)
    for band, colour in zip(study.bands, (_COLOURS[0.2], _COLOURS[0.01]), strict=True):
        setting = band[0][0]
        label = setting.restriction.replace("printed", "as printed")
        _draw(prices, band, "eta", label, colour)
        etas = _values(band, "eta")
        furthest = [
            np.nan if bounds is None else max(abs(b.price / setting.analytic - 1) for b in bounds)
            for _, bounds in band
        ]
        errors.loglog(etas, furthest, ".-", color=colour, label=label)
    ends = [etas[0], etas[-1]]
    _reference(prices, ends, [setting.analytic] * 2)
    _reference(errors, ends, [0.01] * 2, "1%")
    prices.set(title="Interval", xscale="log", xlabel=_ETA)
    errors.set(title="Largest distance from Black-Scholes", xlabel=_ETA)
    errors.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    for ax in (prices, errors):
        ax.minorticks_off()
        ax.legend(loc="upper left", fontsize="small")
    return figure


def against_parameter(study: Sweep) -> Figure:
    """A panel for each reading of the restriction, both with the unrestricted band behind."""
    name = _AXES.get(study.parameter, study.parameter)
    used = [kind for kind in _TITLES if any(b[0][0].restriction == kind for b in study.bands)]
    figure, grid = _panels(f"Bounds against the {name}", columns=len(used))
    free = study.bands[0]
    for ax, kind in zip(grid, used, strict=True):
        for band in study.bands:
            setting = band[0][0]
            if setting.restriction in ("none", kind):
                _draw(ax, band, study.parameter, _label(setting), _COLOURS[setting.eta])
        _reference(ax, _values(free, study.parameter), [point.analytic for point, _ in free])
        ax.set(xlabel=name, title=_TITLES[kind] if len(used) > 1 else "With no drift")
        ax.label_outer()
    _legend_below(figure, grid)
    return figure


def completion(study: Completion) -> Figure:
    figure, (ax,) = _panels("Completing the market")
    listed = range(len(study.steps))
    plot.bounds(listed, study.steps, color=_COLOURS[0.2], ax=ax)
    for line in ax.get_lines():
        line.set_markevery(None)
    _reference(ax, listed, [study.setting.analytic] * len(listed))
    ax.set_xticks(listed, ["none", *(f"{strike:.3g}" for strike in study.strikes)])
    ax.set(title=f"The call at {study.setting.strike:g}, as other calls are listed")
    ax.set(xlabel="strike of the latest call listed")
    ax.legend()
    return figure


def _panels(
    title: str, *, rows: int = 1, columns: int = 1, shared: bool = True
) -> tuple[Figure, list[Axes]]:
    size = (_PANEL[0] * max(columns, 1.6), _PANEL[1] * (1 + 0.7 * (rows - 1)) + 0.4)
    figure: Figure = load("figure").Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontweight="bold")
    grid = list(figure.subplots(rows, columns, sharex=True, sharey=shared, squeeze=False).flat)
    for ax in grid:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#EEEEEE")
        ax.set_axisbelow(True)
    return figure, grid


def _draw(ax: Axes, band: Band, parameter: str, label: str, colour: str) -> None:
    intervals = [bounds for _, bounds in band]
    plot.bounds(_values(band, parameter), intervals, label=label, color=colour, ax=ax)


def _values(band: Band, parameter: str) -> list[float]:
    return [getattr(setting, parameter) for setting, _ in band]


def _reference(ax: Axes, x: ArrayLike, y: ArrayLike, label: str = "Black-Scholes") -> None:
    ax.plot(x, y, "--", color=INK, linewidth=1, label=label)


def _label(setting: Setting) -> str:
    return "unrestricted" if setting.eta is None else f"{_ETA} = {setting.eta:g}"


def _legend_below(figure: Figure, grid: Sequence[Axes]) -> None:
    """One legend for all the panels, with the bands first."""
    lines = {line.get_label(): line for ax in grid for line in ax.get_legend_handles_labels()[0]}
    labels = sorted(map(str, lines), key=lambda label: (":" in label, label in _REFERENCES))
    for ax in grid:
        ax.legend().remove()
    figure.legend(
        [lines[label] for label in labels],
        labels,
        loc="outside lower center",
        ncols=len(labels),
        frameon=False,
        columnspacing=1.1,
        handlelength=1.5,
        handletextpad=0.4,
    )
