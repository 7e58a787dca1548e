"""Arbitrage-free price intervals, with the hedge and martingale measure that prove them.

Each name is imported when it is first used, so a program pays only for what it calls.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"
__all__ = [
    "Arbitrage", "ArbitrageError", "Bound", "Bounds", "Chain", "Cost", "DensityBand",
    "Diagnosis", "LognormalMixture", "Market", "Measure", "Progress", "RestrictionError", "Slope",
    "SolverError",
    "complete_market", "diagnose", "entropy_measure", "estimate_resources", "find_arbitrage",
    "gibbs_sample", "implied_carry", "joint_market", "least_squares_price", "net",
    "price_bound", "price_bounds", "read_book", "read_chain", "read_market", "repair",
    "replicate", "solve_game",
]  # fmt: skip

_SUBMODULES = ("game", "io", "models", "plot", "quantum")
_NAMES = {
    "qmart.pricing._completion": ("complete_market",),
    "qmart.entropy": ("entropy_measure",),
    "qmart.game": ("gibbs_sample", "solve_game"),
    "qmart.io": ("Chain", "read_chain"),
    "qmart.io.books._book": ("read_book",),
    "qmart.io.chains._joint": ("joint_market",),
    "qmart.io.matrices._matrix": ("read_market",),
    "qmart.market.options._implied": ("implied_carry",),
    "qmart.market._book": ("net",),
    "qmart.market._repair": ("repair",),
    "qmart.algebra._diagnosis": ("Diagnosis", "diagnose", "replicate"),
    "qmart.core._errors": ("ArbitrageError", "SolverError"),
    "qmart.market._market": ("Market",),
    "qmart.core._measure": ("Measure",),
    "qmart.restricted._restrictions": (
        "DensityBand",
        "LognormalMixture",
        "RestrictionError",
        "Slope",
    ),
    "qmart.core._results": ("Arbitrage", "Bound", "Bounds", "Cost", "Progress"),
    "qmart.pricing._bounds": ("find_arbitrage", "price_bound", "price_bounds"),
    "qmart.quantum.pseudoinverse": ("least_squares_price",),
    "qmart.resources": ("estimate_resources",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:
    from qmart import game, io, models, plot, quantum  # noqa: F401
    from qmart.algebra._diagnosis import Diagnosis, diagnose, replicate
    from qmart.core._errors import ArbitrageError, SolverError
    from qmart.core._measure import Measure
    from qmart.core._results import Arbitrage, Bound, Bounds, Cost, Progress
    from qmart.entropy import entropy_measure
    from qmart.game import gibbs_sample, solve_game
    from qmart.io import Chain, read_chain
    from qmart.io.books._book import read_book
    from qmart.io.chains._joint import joint_market
    from qmart.io.matrices._matrix import read_market
    from qmart.market._book import net
    from qmart.market._market import Market
    from qmart.market._repair import repair
    from qmart.market.options._implied import implied_carry
    from qmart.pricing._bounds import find_arbitrage, price_bound, price_bounds
    from qmart.pricing._completion import complete_market
    from qmart.quantum.pseudoinverse import least_squares_price
    from qmart.resources import estimate_resources
    from qmart.restricted._restrictions import (
        DensityBand,
        LognormalMixture,
        RestrictionError,
        Slope,
    )
else:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _import_module(f"qmart.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'qmart' has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(_HOMES[name]), name)
        return value

    def __dir__() -> list[str]:
        return sorted([*_HOMES, *_SUBMODULES, "__version__"])
