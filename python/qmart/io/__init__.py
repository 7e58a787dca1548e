"""Reading option chains from files.

A file passes through stages that know no vendor by name. ``_table`` turns it into rows of text.
``_sections`` sorts those into headers, quotes and captions, and ``_layout`` finds each column's
role from ``_headings`` and the cells. ``_extraction`` turns the rows into quotes, and ``_grouping``
sorts them into the series of a ``Chain``. A new vendor mostly needs a spelling in ``_headings``, or
a pattern in ``_symbols``.
"""

from qmart.io._chain import Chain, QuoteCounts, Series
from qmart.io._reader import read_chain

__all__ = ["Chain", "QuoteCounts", "Series", "read_chain"]
