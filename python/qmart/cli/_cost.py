"""The work behind a bound, whichever fields its method reports."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

from qmart.base._display import number
from qmart.cli._json import Json
from qmart.cli._terminal import Terminal
from qmart.core._results import Cost

_COMMON = frozenset(field.name for field in fields(Cost))
_DIGITS = 4


def cost_json(cost: Cost) -> Json:
    return asdict(cost) | {"algorithm_passes": cost.algorithm_passes}


def show_cost(terminal: Terminal, cost: Cost) -> None:
    work = f"{cost.iterations:,} iterations, {cost.passes:,} passes, {cost.seconds:.2f} s"
    terminal.field("Work", work)
    if cost.algorithm_passes != cost.passes:
        terminal.field(
            "Passes",
            f"{cost.algorithm_passes:,} for the algorithm, {cost.simulator_passes:,} for the "
            f"simulator, {cost.check_passes:,} for checks",
        )
    if cost.level is not None:
        queries = f"{cost.queries:,} oracle queries ({cost.counting})"
        terminal.field("Quantum", f"{queries}; simulation level: {cost.level}")
    extras = {name: value for name, value in asdict(cost).items() if name not in _COMMON}
    if details := _listed(extras):
        terminal.field("Details", details)


def _listed(values: Json) -> str:
    return ", ".join(
        f"{name.replace('_', ' ')} {_spelled(value)}"
        for name, value in values.items()
        if value is not None
    )


def _spelled(value: Any) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return number(value, _DIGITS)
        case dict():
            return f"({_listed(value)})"
        case list() | tuple():
            return f"[{', '.join(map(_spelled, value))}]"
        case _:
            return str(value)
