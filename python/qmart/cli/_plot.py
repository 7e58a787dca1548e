"""``--plot`` and ``--plot-range``: the hedges against the claim, as a picture."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from qmart.base._display import printable
from qmart.cli._arguments import option_group
from qmart.cli._terminal import complain
from qmart.core._results import Bounds
from qmart.io._output import replacing
from qmart.market._market import Market
from qmart.plot._canvas import PLAIN, load
from qmart.plot._frame import Span, checked_span
from qmart.plot._hedge import hedge
from qmart.plot._scenarios import require_in_range

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_LONGEST_TITLE = 70


@dataclass(frozen=True)
class Picture:
    """Each field is an option of the command line."""

    plot: Annotated[
        str | None,
        typer.Option(
            "--plot", metavar="FILE", help="Draw the hedges and the claim: PNG, SVG or PDF."
        ),
    ] = None
    plot_range: Annotated[
        str | None,
        typer.Option(
            "--plot-range",
            metavar="LOW:HIGH",
            help="The plot's horizontal range. By default it frames the claim's kinks, the "
            "hedges' strikes and the forward.",
        ),
    ] = None

    def check(self) -> None:
        """Refuse, before any file is read, what could not be drawn."""
        if self.plot is not None:
            picture_format(self.plot)
            self._span()
        elif self.plot_range is not None:
            raise ValueError("--plot-range needs --plot FILE")

    def check_against(self, market: Market) -> None:
        """Refuse, before pricing, a range in which the market has nothing."""
        require_in_range(market, self._span(), "--plot-range")

    def draw(self, market: Market, claim: Any, title: str, bounds: Bounds) -> None:
        """Write the file, if one was asked for."""
        if self.plot is None:
            return
        figure = load("figure").Figure(layout="constrained")
        title = printable(title)
        title = title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}..."
        ax = hedge(market, claim, bounds, xlim=self._span(), ax=figure.subplots())
        ax.set_title(title, fontsize="medium", **PLAIN)
        with replacing(self.plot) as out, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure.savefig(out, format=picture_format(self.plot), dpi=150)
        for text in dict.fromkeys(str(each.message) for each in caught):  # such as a missing glyph
            complain(f"{self.plot}: {text}")

    def _span(self) -> Span | None:
        if self.plot_range is None:
            return None
        try:
            low, high = map(float, self.plot_range.split(":"))
        except ValueError:
            raise ValueError(
                f"--plot-range takes two numbers as LOW:HIGH, such as 90:110, "
                f"not {self.plot_range!r}"
            ) from None
        return checked_span((low, high), "--plot-range")


with_picture = option_group("picture", Picture)


def picture_format(file: str) -> str:
    """The format to draw in. Ask early, to refuse what would otherwise fail after the work."""
    if (kind := Path(file).suffix.removeprefix(".").lower()) not in _FORMATS:
        raise ValueError(f"--plot {file}: the name must end in .png, .svg or .pdf (or .jpg, .jpeg)")
    if not Path(file).parent.is_dir():
        raise ValueError(f"--plot {file}: there is no folder {Path(file).parent}")
    try:
        load("figure")
    except ModuleNotFoundError as error:
        raise ValueError(str(error)) from None
    return kind
