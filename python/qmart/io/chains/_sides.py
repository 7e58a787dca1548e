"""Tables with one price a row, and a column that says whether it is the bid or the ask."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from qmart.io.chains._quote import QuoteColumns
from qmart.io.tables._headings import side_of
from qmart.io.tables._rows import RowError, shown


def sided(quotes: QuoteColumns, cells: list[str], notes: list[str]) -> QuoteColumns | None:
    """Each price as a bid or an ask; ``None`` if the rows are trades, bought and sold."""
    known = {cell: side_of(cell) for cell in dict.fromkeys(cells)}
    unknown = [cell for cell, side in known.items() if side is None]
    if not unknown:
        side = np.array(list(map(known.__getitem__, cells)))
    else:
        side, first = np.where(np.array(cells) == cells[0], 1, -1), quotes.firsts()
        other = side != side[first]
        if len(unknown) == len(known) <= 2 and not other.any():
            return None
        if len(known) > 2 or not other.any():
            cause = f"side {shown(unknown[0])} is neither bid nor ask"
            raise RowError(quotes.line[cells.index(unknown[0])], cause)
        # The words cannot tell: a dealer buys at the bid, and a customer at the ask.
        if np.nansum(np.sign(side * (quotes.bid - quotes.bid[first]))[other]) > 0:
            side = -side
        bid = shown(cells[int(side.argmax())])
        notes.append(f"the prices marked {bid} were taken as bids, being the lower")
    bids, asks = np.where(side > 0, quotes.bid, np.nan), np.where(side < 0, quotes.ask, np.nan)
    return replace(quotes, bid=bids, ask=asks, side=side)


def sides_joined(quotes: QuoteColumns) -> QuoteColumns:
    """One quote for each option's bid and ask. A second pair of them is a second quote."""
    if not quotes.side.any():
        return quotes
    copies = {name: getattr(quotes, name).copy() for name in ("bid", "ask", "bid_row", "ask_row")}
    whole = replace(quotes, side=np.zeros_like(quotes.side), **copies)
    kept = np.ones(len(quotes), bool)
    rows: dict[tuple[int, int], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(whole.firsts().tolist(), quotes.side.tolist(), strict=True)):
        rows[key].append(row)
    for (option, side), bids in rows.items():
        if side > 0 and (asks := rows.get((option, -1))):
            # Where one side has more rows, the other's last stands beside each of them.
            more, fewer = (bids, asks) if len(bids) >= len(asks) else (asks, bids)
            beside = (fewer + fewer[-1:] * len(more))[: len(more)]
            for name in ("ask", "ask_row") if more is bids else ("bid", "bid_row"):
                copies[name][more] = copies[name][beside]
            kept[fewer] = False
    return whole[kept]
