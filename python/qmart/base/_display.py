"""A result as text, HTML, CSV or a DataFrame. A name from a user's file is only ever text."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

from qmart.base._extras import needs

Cell = str | float

_MOST_ROWS = 40
_FORMULA_STARTS = ("=", "+", "-", "@")


class Listing(NamedTuple):
    """A table whose first column names its rows."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


Report = Sequence[str | Listing]
"""Lines and tables, of which the first is a title."""


class Displayed:
    """What a result gains by giving a report for people and a listing for programs."""

    def _report(self) -> Report:
        raise NotImplementedError

    def _listing(self) -> Listing:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """The result as a pandas DataFrame, with names exactly as they were given.

        A `Bound` has a row for each asset of its hedge, and an `Arbitrage` for each of its trade.
        `Bounds` has a row for each side, and a list of them a row for each claim.

        Example:
            >>> import qmart
            >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100], names=["bond", "S"])
            >>> qmart.price_bound(market, "max(S - 100, 0)").to_frame().round(9)
                   units
            asset
            bond   -40.0
            S        0.5
        """
        return as_frame(self._listing(), "to_frame()")

    def to_csv(self) -> str:
        """The table of `to_frame` as CSV that is safe to open in a spreadsheet. Needs no pandas.

        Text that could be taken for a formula gets an apostrophe before it.

        Example:
            >>> import qmart
            >>> market = qmart.Market([[1, 1]], [1], names=["=bond"])
            >>> print(qmart.price_bound(market, [2, 2]).to_csv())
            "asset","units"
            "'=bond",2.0
        """
        return as_csv(self._listing())

    def __str__(self) -> str:
        return "\n".join(
            printable(part) if isinstance(part, str) else _text_table(part)
            for part in self._report()
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        title, *rest = self._report()
        parts = (f"<p>{_html(p)}</p>" if isinstance(p, str) else _html_table(p) for p in rest)
        # The classes keep MathJax from typesetting what lies between two dollar signs.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<p><strong>{_html(str(title))}</strong></p>{''.join(parts)}</div>"


def as_frame(listing: Listing, asker: str) -> Any:
    """A pandas DataFrame, indexed by the first column."""
    with needs("pandas", asker):
        pandas = import_module("pandas")
    columns, rows = listing
    return pandas.DataFrame(list(rows), columns=list(columns)).set_index(columns[0])


def as_csv(listing: Listing) -> str:
    """As `Displayed.to_csv`."""
    import csv
    import io

    columns, rows = listing
    # Quoted, a name stays one cell in a spreadsheet that splits at semicolons too.
    writer = csv.writer(out := io.StringIO(), lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_inert(cell) for cell in row] for row in (columns, *rows))
    return out.getvalue()


def printable(text: str) -> str:
    """One line, with each control character spelled out so that no terminal obeys it."""
    one_line = " ".join(line.strip() for line in text.splitlines())
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in one_line)


def number(value: float, digits: int = 9) -> str:
    """A number for people."""
    return f"{value + 0.0:.{digits}g}"  # adding zero turns -0.0 into 0.0


def _inert(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _shown(listing: Listing) -> tuple[list[list[str]], list[bool]]:
    """The heading and the first rows as text, and which columns hold numbers."""
    columns, rows = listing
    texts = [
        [printable(cell) if isinstance(cell, str) else number(cell) for cell in row]
        for row in (columns, *rows[:_MOST_ROWS])
    ]
    if len(rows) > _MOST_ROWS:
        texts.append([f"and {len(rows) - _MOST_ROWS:,} more", *[""] * (len(columns) - 1)])
    return texts, [any(isinstance(row[i], float) for row in rows) for i in range(len(columns))]


def _text_table(listing: Listing) -> str:
    texts, numeric = _shown(listing)
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    layout = "".join(
        f"  {{:{'>' if right else '<'}{max(width, 1)}}}"
        for right, width in zip(numeric, widths, strict=True)
    )
    return "\n".join(layout.format(*row).rstrip() for row in texts)


def _html_table(listing: Listing) -> str:
    (heading, *rows), numeric = _shown(listing)

    def line(tag: str, row: list[str]) -> str:
        cells = (
            f'<{tag} style="text-align: {"right" if right else "left"}">{_html(text)}</{tag}>'
            for text, right in zip(row, numeric, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', heading)}</thead><tbody>{body}</tbody></table>"


def _html(text: str) -> str:
    from html import escape

    return escape(printable(text))
