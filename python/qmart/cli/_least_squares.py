"""``qmart price --method least-squares``: one price, where the other methods give an interval."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qmart.base._display import number
from qmart.cli._cost import cost_json, show_cost
from qmart.cli._json import Json
from qmart.cli._terminal import Terminal
from qmart.market._market import Market

if TYPE_CHECKING:
    from qmart.quantum.pseudoinverse import LeastSquaresPrice

CLASSICAL, QUANTUM = "least-squares", "quantum-least-squares"
SIMULATORS = ("native", "qsim", "subspace")
_GRID_WARNING = (
    "the least-squares measure treats every scenario alike, so this price depends on the grid of "
    "strikes and on the top of the range"
)


def least_squares(
    market: Market, payoff: Any, method: str, given: Mapping[str, Any]
) -> LeastSquaresPrice:
    from qmart.quantum.pseudoinverse import least_squares_price
    from qmart.quantum.pseudoinverse._classical import NotLeastSquaresError

    options = dict(given)
    backend = options.pop("backend", SIMULATORS[0])
    if backend not in SIMULATORS:
        hint = f"; for the classical price use --method {CLASSICAL}" if backend == "numpy" else ""
        raise ValueError(f"--backend must be one of {', '.join(SIMULATORS)}, not {backend!r}{hint}")
    options["sampling"] = not options.pop("no_sampling", False)
    try:
        return least_squares_price(
            market, payoff, backend if method == QUANTUM else "numpy", **options
        )
    except NotLeastSquaresError as error:
        raise ValueError(f"{error.args[0]}; --allow-signed accepts that") from None


def least_squares_json(found: LeastSquaresPrice, market: Market) -> Json:
    answer = {
        "price": found.price,
        "error": found.error,
        "norm": found.norm,
        "negative_mass": found.negative_mass,
        "measure": {**market.underlyings, "weights": found.measure.weights},
        "cost": cost_json(found.cost),
    }
    return {"least_squares": answer, "warnings": _warnings(found, market)}


def show_least_squares(terminal: Terminal, found: LeastSquaresPrice, market: Market) -> None:
    terminal.field("Price", f"{number(found.price)} within {number(found.error, 2)}", "bold")
    measure = f"{len(found.measure):,} scenarios, mass {number(found.measure.mass, 6)}"
    terminal.field("Measure", f"{measure}, norm {number(found.norm, 6)}")
    for warning in _warnings(found, market):
        terminal.warn(warning)
    show_cost(terminal, found.cost)


def _warnings(found: LeastSquaresPrice, market: Market) -> list[str]:
    return [*found.warnings, *([_GRID_WARNING] if market.has_own_grid else [])]
