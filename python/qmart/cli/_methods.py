"""The options of ``qmart price`` that only some methods take."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from qmart.cli._arguments import flag_of, option_group
from qmart.cli._least_squares import CLASSICAL, QUANTUM, SIMULATORS
from qmart.pricing._methods import OWN_OPTIONS


def _choice(name: str, users: str, metavar: str = "NAME") -> Any:
    return typer.Option(metavar=metavar, help=f"For {users}: {', '.join(OWN_OPTIONS[name][0])}.")


def _quantum(meaning: str, *flags: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, metavar=metavar, help=f"For {QUANTUM}: {meaning}.")


@dataclass(frozen=True)
class MethodOptions:
    """Each field is an option of the command line."""

    hedger: Annotated[str | None, _choice("hedger", "the games")] = None
    level: Annotated[str | None, _choice("level", "quantum-game")] = None
    entering: Annotated[str | None, _choice("entering", "quantum-simplex", "RULE")] = None
    backend: Annotated[str | None, _quantum(", ".join(SIMULATORS), metavar="NAME")] = None
    allow_signed: Annotated[
        bool,
        typer.Option("--allow-signed", help="Accept a least-squares measure that is negative."),
    ] = False
    confidence: Annotated[float | None, _quantum("the least chance of meeting --rtol")] = None
    no_sampling: Annotated[bool, _quantum("read the exact amplitude", "--no-sampling")] = False
    tomography: Annotated[bool, _quantum("estimate the measure from shots", "--tomography")] = False
    precondition: Annotated[bool, _quantum("fewer queries at a high kappa", "--precondition")] = (
        False
    )
    basis: Annotated[
        str | None, _quantum("auto, assets, sampled or butterflies", metavar="NAME")
    ] = None


with_method_options = option_group("own", MethodOptions)


def refuse_idle_flags(method: str, given: Iterable[str]) -> None:
    """A flag that this method would ignore is an error."""
    users = {name: methods for name, (_, methods) in OWN_OPTIONS.items()}
    users["allow_signed"] = CLASSICAL, QUANTUM
    for name in given:
        if name in ("time_limit", "progress"):
            if method == CLASSICAL:
                raise ValueError(f"{flag_of(name)} does not apply to --method {method}")
        elif method not in (methods := users.get(name, (QUANTUM,))):
            raise ValueError(f"{flag_of(name)} needs --method {' or '.join(methods)}")
