"""Reading option chains from files.

A file passes through three stages, each of which can grow on its own: ``_sheet`` turns bytes into
rows of text, a layout (``_cboe``, ``_plain``) turns rows into quotes, and ``_chain`` sorts the
quotes into markets and accounts for each one.
"""

from qmart.io._chain import Chain, QuoteCounts, Series
from qmart.io._reader import read_chain

__all__ = ["Chain", "QuoteCounts", "Series", "read_chain"]
