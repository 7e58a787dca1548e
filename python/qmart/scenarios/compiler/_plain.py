"""A user's function run by Python, which is what its compiled form has to mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
from numba.core import types

from qmart.scenarios.compiler._checked import compile_checked
from qmart.scenarios.compiler._snapshot import Snapshot


def interpreted(snapshot: Snapshot) -> Callable[..., Any]:
    """The function, with the conversions and the error model of any jitted part of it."""

    def finish(twin: FunctionType, source: FunctionType) -> Any:
        if vars(twin).get("error_model") == "numpy":
            return _forgiving(_converting(twin), replace(snapshot, function=source))
        return _converting(twin)

    function: Callable[..., Any] = snapshot.rebuilt(finish)
    return function


@contextmanager
def numpy_faults() -> Iterator[list[str]]:
    """Collects the overflows and divisions by zero that NumPy would only have warned of."""
    faults: list[str] = []
    with np.errstate(all="ignore", over="call", divide="call", call=lambda f, _: faults.append(f)):
        yield faults


def _forgiving(function: Any, source: Snapshot) -> Any:
    """Python's floats cannot be kept from raising, so where they do, the compiled form decides."""
    compiled = cache(lambda: compile_checked(source, numpy_floats=False))

    def forgiving(*ordered: Any, **named: Any) -> Any:
        arrays = (each for each in (*ordered, *named.values()) if isinstance(each, np.ndarray))
        before = [(array, array.copy()) for array in arrays if array.flags.writeable]
        try:
            return function(*ordered, **named)
        except (ArithmeticError, ValueError, TypeError):  # the last for a complex power
            for array, values in before:
                array[...] = values
            with suppress(Exception):
                return compiled()(*ordered, **named)
            raise

    return forgiving


def _converting(function: FunctionType) -> Any:
    signatures = vars(function).get("signatures", ())
    if len(signatures) != 1:
        return function
    (signature,), names = signatures, function.__code__.co_varnames

    def converted(*ordered: Any, **named: Any) -> Any:
        kinds = dict(zip(names, signature.args, strict=False))
        named = {name: _as(kinds.get(name), value) for name, value in named.items()}
        return _as(signature.return_type, function(*map(_as, signature.args, ordered), **named))

    return converted


def _as(kind: Any, value: Any) -> Any:
    if kind in (types.int64, types.float64):
        return int(value) if kind == types.int64 else float(value)
    if isinstance(kind, types.Integer) and not kind.signed:
        value = int(value) % 2**kind.bitwidth
    return kind.cast_python_value(value) if isinstance(kind, types.Number) else value
