"""``--plot FILE``: the hedges against the claim, as a picture."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from qmart.base._display import printable
from qmart.core._results import Bounds
from qmart.io._output import replacing
from qmart.market._market import Market

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_LONGEST_TITLE = 70

Plot = Annotated[
    str | None,
    typer.Option("--plot", metavar="FILE", help="Draw the hedges and the claim: PNG, SVG or PDF."),
]


def picture_format(file: str) -> str:
    """The format to draw in. Ask early, to refuse what would otherwise fail after the work."""
    from qmart.plot._canvas import load

    if (kind := Path(file).suffix.removeprefix(".").lower()) not in _FORMATS:
        raise ValueError(f"--plot {file}: the name must end in .png, .svg or .pdf (or .jpg, .jpeg)")
    if not Path(file).parent.is_dir():
        raise ValueError(f"--plot {file}: there is no folder {Path(file).parent}")
    try:
        load("figure")
    except ModuleNotFoundError as error:
        raise ValueError(str(error)) from None
    return kind


def draw(file: str, market: Market, payoff: str, bounds: Bounds) -> None:
    from qmart.plot import hedge
    from qmart.plot._canvas import load

    figure = load("figure").Figure(layout="constrained")
    title = printable(payoff)
    title = title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}..."
    hedge(market, payoff, bounds, ax=figure.subplots()).set_title(title, parse_math=False)
    with replacing(file) as out:
        figure.savefig(out, format=picture_format(file), dpi=150)
