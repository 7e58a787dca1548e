"""Arbitrage-free price intervals, with the hedge and martingale measure that prove them."""

from qmart import models
from qmart.io import Chain, read_chain
from qmart.market.diagnosis import Diagnosis, diagnose, replicate
from qmart.market.errors import ArbitrageError, SolverError
from qmart.market.market import Market
from qmart.market.measure import Measure
from qmart.market.results import Arbitrage, Bound, Bounds, Cost, Progress
from qmart.pricing import find_arbitrage, price_bound, price_bounds

__version__ = "0.1.0"

__all__ = [
    "Arbitrage",
    "ArbitrageError",
    "Bound",
    "Bounds",
    "Chain",
    "Cost",
    "Diagnosis",
    "Market",
    "Measure",
    "Progress",
    "SolverError",
    "diagnose",
    "find_arbitrage",
    "models",
    "price_bound",
    "price_bounds",
    "read_chain",
    "replicate",
]
