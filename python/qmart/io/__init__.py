"""Reading option chains, payoff matrices, price histories and books of claims from tables.

``_table`` turns any source into rows of text, which all four read by rules that name no vendor.
For a chain, ``_sections`` sorts the rows into headers, quotes and captions, and ``_layout`` finds
each column's role from ``_headings`` and the cells. ``_extraction`` turns the rows into quotes,
``_unread`` examines the columns that are left, and ``_grouping`` sorts the quotes into the series
of a ``Chain``. Sizes, volumes and times wait in ``_details`` until ``_liquidity`` asks for them.
A matrix and a history start from ``_grid``. A new vendor mostly needs a spelling in
``_vocabulary``, or a pattern in ``_symbols``.
"""

from qmart.io.chains._chain import Chain, QuoteCounts, Series
from qmart.io.chains._reader import read_chain

__all__ = ["Chain", "QuoteCounts", "Series", "read_chain"]
