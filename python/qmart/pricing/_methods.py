"""The pricing methods, and which options each one takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pkgutil import resolve_name
from typing import Any

from qmart.base._parameters import one_of
from qmart.core._protocols import Problem, Target
from qmart.core._quotes import require_no_sizes
from qmart.core._results import Bound
from qmart.core._settings import Settings
from qmart.lp._bounds import exact_bounds
from qmart.market._enumerable import Listable, require_enumerable
from qmart.restricted._restrictions import LognormalMixture, Restriction

_Method = Callable[[Any, Sequence[Target], Settings], list[Bound]]
# A method; and, if it needs the scenarios in memory, its name in a refusal.
Chosen = tuple[_Method, str | None]

# Each is a `_Method`, imported when it is first used.
_METHODS = {
    "simplex": "qmart.lp._bounds:exact_bounds",
    "highs": "qmart.pricing._methods:_highs_bounds",
    "game": "qmart.game._bounds:game_bounds",
    "quantum-game": "qmart.quantum._game:quantum_game_bounds",
    "quantum-simplex": "qmart.quantum.simplex._bounds:quantum_simplex_bounds",
}
METHODS = tuple(_METHODS)
EXACT_METHODS = ("simplex", "highs")
_EXACT = " or ".join(map(repr, EXACT_METHODS))
# Methods of the command line that `least_squares_price` serves, with their back ends.
_LEAST_SQUARES = {"least-squares": "numpy", "quantum-least-squares": "native"}
# Options that only some methods take: the values, with the default first, and those methods.
OWN_OPTIONS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "hedger": (("auto", "newton", "multiplicative"), ("game", "quantum-game")),
    "level": (("sampled", "state vector", "circuit"), ("quantum-game",)),
    "entering": (("steepest", "random"), ("quantum-simplex",)),
}


def choose(market: Any, method: str, within: Restriction | None, lot: Any, **own: str) -> Chosen:
    """The method with its options, if it can take them. It gives bounds as users get them."""
    if isinstance(method, str) and method in _LEAST_SQUARES:
        raise ValueError(
            f"method {method!r} finds one price and no bound; call "
            f"qmart.least_squares_price(market, claim, backend={_LEAST_SQUARES[method]!r})"
        )
    one_of(method, "method", METHODS, str)
    options = {}
    for name, (values, methods) in OWN_OPTIONS.items():
        one_of(value := own[name], name, values)
        if method in methods:
            options[name] = value
        elif value != values[0]:  # any other method must be left with the default
            users = " or ".join(map(repr, methods))
            raise ValueError(f"{name}={value!r} is for method {users}, not {method!r}")
    if lot is not None and (method not in EXACT_METHODS or within is not None):
        what = f"method {method!r}" if within is None else "a restriction"
        raise ValueError(
            f"{what} cannot take lot= (--lot); only method {_EXACT} can, with no restriction"
        )
    dense = None if method == "simplex" else f"method {method!r}"
    run: _Method = partial(resolve_name(_METHODS[method]), **options)
    if within is not None:
        run, dense = _restricted(market, method, within)
        run = partial(_at_any_size, "a restriction", run)
    elif method not in EXACT_METHODS:
        run = partial(_at_any_size, f"method {method!r}", partial(_on_a_list, run))
    if lot is None:
        return partial(_annotated, run), dense
    require_enumerable(market)
    return partial(resolve_name("qmart.pricing._lots:in_whole_lots"), run, market, lot), dense


def _restricted(market: Any, method: str, within: Restriction) -> Chosen:
    if not isinstance(within, Restriction):
        raise ValueError(
            "within must be a qmart.LognormalMixture, a qmart.Slope or a qmart.DensityBand, "
            f"not {within!r}"
        )
    if method not in EXACT_METHODS:
        raise ValueError(f"method {method!r} cannot take a restriction; with within= use {_EXACT}")
    if isinstance(within, LognormalMixture):
        mixture = resolve_name("qmart.restricted._mixture:mixture_bounds")
        return partial(mixture, within, method), None
    require_enumerable(market)
    if market.source.probabilities is None:
        raise ValueError(
            f"{within} restricts the density against the market's probabilities, but this market "
            "has none; give Market some probabilities=, or on a chain use qmart.LognormalMixture"
        )
    restricted = resolve_name("qmart.restricted._bounds:restricted_bounds")
    return partial(restricted, within, method), "within="


def _highs_bounds(
    problem: Listable, targets: Sequence[Target], settings: Settings, **options: Any
) -> list[Bound]:
    return exact_bounds(problem, targets, settings, every=problem.every(), **options)


def _annotated(
    run: _Method, problem: Problem, targets: Sequence[Target], settings: Settings
) -> list[Bound]:
    problem.require_bounds(targets, settings)
    return problem.annotated(run(problem, targets, settings), targets, settings)


def _at_any_size(
    work: str, run: _Method, problem: Problem, targets: Sequence[Target], settings: Settings
) -> list[Bound]:
    require_no_sizes(problem.quotes, work)
    return run(problem, targets, settings)


def _on_a_list(
    run: _Method, problem: Listable, targets: Sequence[Target], settings: Settings
) -> list[Bound]:
    return run(problem.listed(), targets, settings)
