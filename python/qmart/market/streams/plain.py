"""A user's function run by Python, which is what its compiled form has to mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any

import numpy as np
from numba.core import types

from qmart.market.streams.snapshot import Snapshot


def interpreted(snapshot: Snapshot) -> Callable[..., Any]:
    """The function, with the conversions that any jitted part of it declares."""
    function: Callable[..., Any] = snapshot.rebuilt(_converting)
    return function


@contextmanager
def numpy_faults() -> Iterator[list[str]]:
    """Collects the overflows and divisions by zero that NumPy would only have warned of."""
    faults: list[str] = []
    with np.errstate(all="ignore", over="call", divide="call", call=lambda f, _: faults.append(f)):
        yield faults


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
