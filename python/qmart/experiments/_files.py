"""The list of experiments, and the PNG and CSV file that each is written to."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qmart.experiments import _figures, _studies
from qmart.io._output import replacing
from qmart.plot._canvas import load

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VERSION = 1  # within one, columns may be added, but none is removed or changes its meaning
_DIGITS = 10
_DPI = 100

EXPERIMENTS: dict[str, tuple[Callable[[], Any], Callable[[Any], Figure]]] = {
    "density": (_studies.density, _figures.densities),
    "eta": (_studies.eta, _figures.against_eta),
    "drift": (_studies.drift, _figures.against_parameter),
    "volatility": (_studies.volatility, _figures.against_parameter),
    "strike": (_studies.strike, _figures.against_parameter),
    "spot": (_studies.spot, _figures.against_parameter),
    "completion": (_studies.completion, _figures.completion),
}


def write_experiment(name: str, folder: Path) -> tuple[Path, Path]:
    """Run one of `EXPERIMENTS`; return the picture and table that it leaves in ``folder``."""
    run, draw = EXPERIMENTS[name]
    load("figure")  # without Matplotlib, fail before anything is made
    folder.mkdir(parents=True, exist_ok=True)
    paths = folder / f"{name}.png", folder / f"{name}.csv"
    study = run()
    # Neither is replaced until both are written, so a failed run leaves a pair that agrees.
    with replacing(paths[1]) as table:
        table.write(_csv(study.rows()).encode())
        table.flush()
        with replacing(paths[0]) as picture:
            draw(study).savefig(picture, format="png", dpi=_DPI)
    return paths


def _csv(rows: Iterable[_studies.Row]) -> str:
    versioned = [{"version": _VERSION} | row for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(versioned[0])
    writer.writerows(map(_cell, row.values()) for row in versioned)
    return text.getvalue()


def _cell(value: float | str | None) -> str | None:
    return value if value is None or isinstance(value, str) else f"{value + 0.0:.{_DIGITS}g}"
