"""Arbitrage-free price intervals, with the hedge and martingale measure that prove them.

Each name is imported when it is first used, so a program pays only for what it calls.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_SUBMODULES = ("game", "io", "models", "plot", "quantum")
_NAMES = {
    "qmart.pricing._completion": ("complete_market",),
    "qmart.entropy": ("entropy_measure",),
    "qmart.game": ("gibbs_sample", "solve_game"),
    "qmart.io": ("Chain", "read_chain"),
    "qmart.io.chains._joint": ("joint_market",),
    "qmart.io.matrices._matrix": ("read_market",),
    "qmart.market.options._implied": ("implied_carry",),
    "qmart.market._repair": ("repair",),
    "qmart.algebra._diagnosis": ("Diagnosis", "diagnose", "replicate"),
    "qmart.core._errors": ("ArbitrageError", "SolverError"),
    "qmart.market._market": ("Market",),
    "qmart.core._measure": ("Measure",),
    "qmart.restricted._restrictions": ("DensityBand", "RestrictionError", "Slope"),
    "qmart.core._results": ("Arbitrage", "Bound", "Bounds", "Cost", "Progress"),
    "qmart.pricing._bounds": ("find_arbitrage", "price_bound", "price_bounds"),
    "qmart.quantum.pseudoinverse": ("least_squares_price",),
    "qmart.resources": ("estimate_resources",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:
    from qmart import game as game
    from qmart import io as io
    from qmart import models as models
    from qmart import plot as plot
    from qmart import quantum as quantum
    from qmart.algebra._diagnosis import Diagnosis as Diagnosis
    from qmart.algebra._diagnosis import diagnose as diagnose
    from qmart.algebra._diagnosis import replicate as replicate
    from qmart.core._errors import ArbitrageError as ArbitrageError
    from qmart.core._errors import SolverError as SolverError
    from qmart.core._measure import Measure as Measure
    from qmart.core._results import Arbitrage as Arbitrage
    from qmart.core._results import Bound as Bound
    from qmart.core._results import Bounds as Bounds
    from qmart.core._results import Cost as Cost
    from qmart.core._results import Progress as Progress
    from qmart.entropy import entropy_measure as entropy_measure
    from qmart.game import gibbs_sample as gibbs_sample
    from qmart.game import solve_game as solve_game
    from qmart.io import Chain as Chain
    from qmart.io import read_chain as read_chain
    from qmart.io.chains._joint import joint_market as joint_market
    from qmart.io.matrices._matrix import read_market as read_market
    from qmart.market._market import Market as Market
    from qmart.market._repair import repair as repair
    from qmart.market.options._implied import implied_carry as implied_carry
    from qmart.pricing._bounds import find_arbitrage as find_arbitrage
    from qmart.pricing._bounds import price_bound as price_bound
    from qmart.pricing._bounds import price_bounds as price_bounds
    from qmart.pricing._completion import complete_market as complete_market
    from qmart.quantum.pseudoinverse import least_squares_price as least_squares_price
    from qmart.resources import estimate_resources as estimate_resources
    from qmart.restricted._restrictions import DensityBand as DensityBand
    from qmart.restricted._restrictions import RestrictionError as RestrictionError
    from qmart.restricted._restrictions import Slope as Slope
else:
    __all__ = [*_HOMES]  # noqa: PLE0604

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _import_module(f"qmart.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'qmart' has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(_HOMES[name]), name)
        return value

    def __dir__() -> list[str]:
        return sorted([*_HOMES, *_SUBMODULES, "__version__"])
