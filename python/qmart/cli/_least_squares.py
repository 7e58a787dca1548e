"""``qmart price --method least-squares``: one price, where the other methods give an interval."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qmart.base._display import number
from qmart.cli._arguments import flag_of
from qmart.cli._cost import cost_json, show_cost
from qmart.cli._json import Json
from qmart.cli._terminal import Terminal
from qmart.market._market import Market

if TYPE_CHECKING:
    from qmart.quantum.pseudoinverse import LeastSquaresPrice

CLASSICAL, QUANTUM = "least-squares", "quantum-least-squares"
_SIMULATORS = ("native", "qsim", "subspace")
_GRID_WARNING = (
    "the least-squares measure treats every scenario alike, so this price depends on the grid of "
    "strikes and on the top of the range"
)

Backend = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"For {QUANTUM}: one of {', '.join(_SIMULATORS)}."),
]
AllowSigned = Annotated[
    bool,
    typer.Option("--allow-signed", help="Accept a least-squares measure that is negative."),
]
Confidence = Annotated[
    float | None, typer.Option(help=f"For {QUANTUM}: the least chance of meeting --rtol.")
]
NoSampling = Annotated[
    bool, typer.Option("--no-sampling", help=f"For {QUANTUM}: read the exact amplitude.")
]
Tomography = Annotated[
    bool, typer.Option("--tomography", help=f"For {QUANTUM}: estimate the measure from shots.")
]
Precondition = Annotated[
    bool, typer.Option("--precondition", help=f"For {QUANTUM}: fewer queries at a high kappa.")
]
Basis = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"For {QUANTUM}: auto, assets, sampled or butterflies."),
]


def refuse_idle_flags(method: str, given: Mapping[str, Any]) -> None:
    """A flag that this method would ignore is an error. ``given`` holds those that were used."""
    users = {
        "allow_signed": (CLASSICAL, QUANTUM),
        "hedger": ("game", "quantum-game"),
        "level": ("quantum-game",),
        "entering": ("quantum-simplex",),
    }
    for name in given:
        if name in ("time_limit", "progress"):
            if method == CLASSICAL:
                raise ValueError(f"{flag_of(name)} does not apply to --method {method}")
        elif method not in (methods := users.get(name, (QUANTUM,))):
            raise ValueError(f"{flag_of(name)} needs --method {' or '.join(methods)}")


def least_squares(
    market: Market, payoff: str, method: str, given: Mapping[str, Any]
) -> LeastSquaresPrice:
    from qmart.quantum.pseudoinverse import least_squares_price
    from qmart.quantum.pseudoinverse._classical import NotLeastSquaresError

    options = dict(given)
    backend = options.pop("backend", _SIMULATORS[0])
    if backend not in _SIMULATORS:
        hint = f"; for the classical price use --method {CLASSICAL}" if backend == "numpy" else ""
        raise ValueError(
            f"--backend must be one of {', '.join(_SIMULATORS)}, not {backend!r}{hint}"
        )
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
