"""The polygon of discounts and stock prices that a chain allows; see cpp/lp/parity.h."""

from qmart.base._arrays import Floats

def region(
    strikes: Floats, call_bids: Floats, call_asks: Floats, put_bids: Floats, put_asks: Floats, /
) -> tuple[Floats, Floats, Floats]: ...
