"""What a function's parameters stand for. A row is an asset's, or after those an underlying's."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from qmart.scenarios._rows import INDEX, PAYOFFS, Call

NAMES_IN_MESSAGE = 12
_OF_A_SCENARIO = dict.fromkeys(("k", "i", "index"), INDEX) | {"payoffs": PAYOFFS}


def array_call(function: Callable[..., Any], what: str, underlyings: Mapping[str, int]) -> Call:
    """``function`` of the underlyings, or of the payoffs if there are none."""
    if len(underlyings) <= 1:
        row, needed = next(iter(underlyings.values()), PAYOFFS), _needed(function)
        return (
            _call(function, what, needed, [row])
            if len(needed) == 1
            else Call(function, what, (row,))
        )
    try:
        parameters = _free(function)
    except ValueError:  # a ufunc
        return Call(function, what, tuple(underlyings.values()))
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return Call(function, what, (), tuple(underlyings.items()))
    if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters):
        return Call(function, what, tuple(underlyings.values()))
    for parameter in parameters:
        if parameter.name not in underlyings and parameter.default is parameter.empty:
            raise ValueError(
                f"{what} takes {parameter.name!r}, but its parameters must be named after the "
                f"market's underlyings: {some_names(list(underlyings))}"
            )
    named = tuple((p.name, underlyings[p.name]) for p in parameters if p.name in underlyings)
    return Call(function, what, (), named)


def scenario_call(function: Callable[..., Any], what: str, underlyings: Mapping[str, int]) -> Call:
    """As `array_call`, but a parameter may also name the scenario's index or its payoffs."""
    known = _OF_A_SCENARIO | dict(underlyings)
    parameters = _needed(function)
    needed = [p.name for p in parameters]
    if not needed or not set(needed) <= known.keys() or set(needed) <= underlyings.keys():
        return array_call(function, what, underlyings)
    if len(needed) == len(underlyings) == 1:  # on an array, it would be given the underlying
        (name,), (underlying,) = needed, underlyings
        raise ValueError(
            f"{what} takes {name!r}, which could mean {underlying}; name it {underlying}, or "
            f"take both ({name}, {underlying})"
        )
    return _call(function, what, parameters, [known[name] for name in needed])


def _free(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Its parameters, but for those to which ``functools.partial`` has given a value."""
    bound = function.keywords if isinstance(function, partial) else {}
    return [p for p in inspect.signature(function).parameters.values() if p.name not in bound]


def _needed(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Those without a default, if it is written in Python."""
    if not (
        inspect.isfunction(getattr(function, "py_func", function)) or isinstance(function, partial)
    ):
        return []
    try:
        return [p for p in _free(function) if p.default is p.empty]
    except ValueError:  # a partial of a ufunc
        return []


def _call(
    function: Callable[..., Any], what: str, parameters: list[inspect.Parameter], rows: list[int]
) -> Call:
    """With each row for its parameter, by name where it has to be."""
    pairs = list(zip(parameters, rows, strict=True))
    named = tuple((p.name, row) for p, row in pairs if p.kind is p.KEYWORD_ONLY)
    return Call(
        function, what, tuple(row for p, row in pairs if p.kind is not p.KEYWORD_ONLY), named
    )


def some_names(names: list[str]) -> str:
    """As many as suit a message."""
    more = ", ..." if len(names) > NAMES_IN_MESSAGE else ""
    return ", ".join(names[:NAMES_IN_MESSAGE]) + more
