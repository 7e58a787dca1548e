"""Calls and puts on one underlying, with one expiry."""

from qmart.market.options._market import OptionMarket

__all__ = ["OptionMarket"]
