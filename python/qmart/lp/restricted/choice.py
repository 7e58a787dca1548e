"""Which region each restriction stands for."""

from __future__ import annotations

from qmart.lp.restricted.band import BandRegion
from qmart.lp.restricted.region import Region
from qmart.lp.restricted.slope import SlopeRegion
from qmart.market.market import Market
from qmart.market.restrictions import Restriction, Slope


def region_of(within: Restriction, market: Market, threads: int) -> Region:
    """The measures on ``market`` that obey ``within``."""
    if isinstance(within, Slope):
        return SlopeRegion(within, market, threads)
    return BandRegion(within, market, threads)
