"""Which region each restriction stands for."""

from __future__ import annotations

from qmart.market._market import Market
from qmart.restricted._band import BandRegion
from qmart.restricted._region import Region
from qmart.restricted._restrictions import Restriction, Slope
from qmart.restricted._slope import SlopeRegion


def region_of(within: Restriction, market: Market, threads: int) -> Region:
    """The measures on ``market`` that obey ``within``."""
    if isinstance(within, Slope):
        return SlopeRegion(within, market, threads)
    return BandRegion(within, market, threads)
