"""Scenarios in which the returns of the past happen again."""

from __future__ import annotations

import keyword
import os
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._parameters import finite, whole
from qmart.market._market import Market


def history(
    prices: ArrayLike | str | os.PathLike[str],
    horizon: int = 1,
    *,
    stocks: Sequence[str] | str | None = None,
    interest: float = 0.0,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Market:
    """A bond and some stocks, with a scenario for each past stretch of ``horizon`` rows.

    Stock i costs its last price, and in scenario t pays that times
    ``prices[t + horizon, i] / prices[t, i]``. The stretches overlap, and are equally likely. One
    counts only if every stock has a price at both ends, so a stock that was listed late shortens
    the history of all. Use it for a joint law that assumes no distribution.

    Bounds then hold only if the future repeats some stretch. If some portfolio beat the bond in
    every one, as is likely with few scenarios and many stocks, pricing raises `ArbitrageError`.

    Args:
        prices: A row for each date and a column for each stock, blank or NaN where there is no
            price: an array, or any table that `read_chain` takes. Rows are sorted by their dates,
            in any column and spelling; without dates, the oldest must come first. Of a stock's
            open, high, low, close and volume, only the close is used. Prices should be adjusted
            for splits and dividends.
        horizon: The length of the period, in rows.
        stocks: The columns to use; by default all. An array's are ``S1``, ``S2`` and so on, and a
            vector is ``S``.
        interest: Over the whole period: the bond costs 1 and pays ``1 + interest``.
        sheet: As for `read_chain`, like ``encoding``, ``decimal`` and ``date_order``. Several
            sheets are joined by their dates.

    Returns:
        A market of the bond and the stocks. Claims use the stocks' names, with ``_`` for anything
        that cannot be in an identifier: ``BRK_B`` for ``BRK.B``, and ``_7203`` for ``7203``.

    Raises:
        ValueError: A cell is no price, a stock has no last price, or no stretch is complete.

    Notes:
        - A table may have a column or a row for each stock; a row for each date and stock; a sheet
          for each stock; or each stock beside its own dates. The names are its headings, tickers or
          sheets' names. Headings may take two rows, or be such as ``XOM.Close``.
        - ``stocks`` takes headings, tickers, or a field such as ``"Adj Close"`` for every stock. A
          warning lists the columns that are not used.
        - Dates may have a time, or be months, quarters, or columns of year, month and day. Those
          without a year must be in order. ``date_order`` is asked for only if the rows' order
          depends on it.
        - An empty row is skipped, unless the file has only one column.

    Example:
        >>> import qmart
        >>> market = qmart.models.history([80, 100, 90, 99, 100])
        >>> market.payoffs[1].round(1)
        array([125.,  90., 110., 101.])
        >>> round(qmart.price_bound(market, "max(S - 100, 0)", side="upper").price, 3)
        7.143
    """
    from qmart.io.histories._history import read_history  # the other models do without the reader

    horizon = whole(horizon, "horizon", least=1)
    interest = finite(interest, "interest")
    if interest <= -1:
        raise ValueError(f"interest must be above -1, not {interest:g}")
    names, table, notes = read_history(
        prices, stocks, sheet=sheet, encoding=encoding, decimal=decimal, date_order=date_order
    )
    if len(table) <= horizon:
        raise ValueError(
            f"a horizon of {horizon} needs at least {horizon + 1} rows of prices, one for each "
            f"date, but there are {len(table)}"
        )
    spots = table[-1]
    if unpriced := [name for name, spot in zip(names, spots, strict=True) if np.isnan(spot)]:
        raise ValueError(
            f"the last row, which gives today's prices, is blank for {', '.join(unpriced)}; drop "
            "that row, or choose other columns with stocks="
        )
    growth = table[horizon:] / table[:-horizon]
    missing = np.isnan(growth)
    growth = growth[~missing.any(axis=1)]
    if not len(growth):
        raise ValueError(
            f"no two rows {horizon} apart have a price for every stock, and "
            f"{names[missing.sum(axis=0).argmax()]} lacks the most; shorten the horizon, or choose "
            "other columns with stocks="
        )

    payoffs = np.full((1 + len(names), len(growth)), 1 + interest)
    payoffs[1:] = (growth * spots).T
    market = Market(
        payoffs,
        np.append(1.0, spots),
        names=("bond", *names),
        probabilities=np.full(len(growth), 1 / len(growth)),
        underlyings=dict(zip(_identifiers(names), payoffs[1:], strict=True)),
    )
    market.notes = tuple(notes)
    return market


def _identifiers(names: list[str]) -> list[str]:
    spelled = [re.sub(r"\W|^(?=\d)", "_", name) for name in names]
    spelled = [f"{name}_" if keyword.iskeyword(name) else name for name in spelled]
    name, uses = Counter(spelled).most_common(1)[0]
    if uses > 1:
        raise ValueError(
            f"{uses} stocks would be called {name!r} in claims; give each its own name"
        )
    return spelled
