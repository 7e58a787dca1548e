"""A user's function and all that it reads, copied so that later changes do not reach it.

A helper that Numba has compiled is replaced by its Python source: its machine code has no checks,
and holds the values of the day it was compiled.
"""

from __future__ import annotations

import builtins
import inspect
import sys
import types
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numba.core.extending import _Intrinsic
from numba.core.registry import cpu_target
from numba.extending import is_jitted
from numpy.lib.array_utils import byte_bounds
from numpy.lib.stride_tricks import as_strided

from qmart.base._machine import require_memory
from qmart.scenarios._rows import is_mapped

_KNOWN_TO_NUMBA = sys.stdlib_module_names - {"__main__"} | {"numba", "numpy"}
_LARGEST_COPIED_MAP = 2**28  # bytes

# By the id of the original, so that functions that read the same array share one copy.
_copies: WeakValueDictionary[int, Any] = WeakValueDictionary()

Finish = Callable[[types.FunctionType, types.FunctionType], Any]  # of a copy and its original


@dataclass(frozen=True)
class Snapshot:
    """A copy of a function, made of plain functions and arrays that nothing else refers to.

    Attributes:
        function: The copy. It and its helpers have ``signatures``, ``locals`` and ``error_model``
            if they were jitted.
        jitted: Whether any was.
        opaque: Whether it uses an extension of Numba's, whose meaning Python cannot tell.
    """

    function: types.FunctionType
    jitted: bool
    opaque: bool

    @classmethod
    def of(cls, function: Any) -> Snapshot:
        """``function`` as it is now. It must satisfy `is_function`."""
        copier = _Copier(lambda twin, _: twin, _frozen)
        return cls(copier.function(function), copier.jitted, copier.opaque)

    def rebuilt(self, finish: Finish) -> Any:
        """With ``finish`` applied to each function, before the variables it reads are filled in."""
        return _Copier(finish, lambda array: array).function(self.function)


def is_function(value: object) -> bool:
    """Whether ``value`` comes down to a function with Python source."""
    if isinstance(value, partial):
        return is_function(value.func)
    return isinstance(value, types.FunctionType) or is_jitted(value)


def by_position(function: Any, positional: int, named: Sequence[str]) -> Any:
    """``function``, taking the ``named`` arguments by position after the others."""
    parameters = list(inspect.signature(function).parameters.values())[positional:]
    if [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD][: len(named)] == named:
        return function
    first = [f"_argument{i}" for i in range(positional)]
    return _forwarding([*first, *named], function, [*first, *(f"{n}={n}" for n in named)], {})


def _unbound(bound: partial[Any]) -> types.FunctionType:
    """A function that does what ``bound`` does."""
    parameters = inspect.signature(bound).parameters.values()
    fixed = {f"_bound{i}": value for i, value in enumerate(bound.args)}
    free = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    ordered = [p.name for p in free if p.kind is not p.KEYWORD_ONLY]
    named = [p.name for p in free if p.kind is p.KEYWORD_ONLY]
    function = _forwarding(
        [*ordered, "*", *named] if named else ordered,
        bound.func,
        [*fixed, *ordered, *(f"{name}={name}" for name in named)],
        fixed,
    )
    defaults = {p.name: p.default for p in free if p.default is not p.empty}
    function.__defaults__ = tuple(defaults[name] for name in ordered if name in defaults)
    function.__kwdefaults__ = {name: defaults[name] for name in named if name in defaults}
    return function


def _forwarding(
    parameters: Sequence[str], function: Any, arguments: Sequence[str], variables: dict[str, Any]
) -> types.FunctionType:
    """A lambda that calls ``function``. Numba cannot pass on keywords that are not spelt out."""
    source = f"lambda {', '.join(parameters)}: _function({', '.join(arguments)})"
    constants = compile(source, "<call>", "eval").co_consts
    code = next(each for each in constants if isinstance(each, types.CodeType))
    return types.FunctionType(code, {"__name__": __name__, "_function": function, **variables})


class _Copier:
    """One walk over what a function reads: defaults, closure, globals, tuples and modules."""

    def __init__(self, finish: Finish, array: Callable[[Any], Any]) -> None:
        self._finish, self._array = finish, array
        self._done: dict[Any, Any] = {}
        self._visited: set[tuple[types.ModuleType, str]] = set()
        self.jitted = self.opaque = False

    def function(self, given: Any) -> Any:
        if given in self._done:
            return self._done[given]
        source = _unbound(given) if isinstance(given, partial) else given
        source = given.py_func if is_jitted(given) else source
        code, closure = source.__code__, source.__closure__ or ()
        variables = {"__builtins__": builtins, "__name__": source.__module__}
        twin = types.FunctionType(code, variables, closure=tuple(types.CellType() for _ in closure))
        twin.__qualname__ = source.__qualname__
        declared = _declared(given)
        vars(twin).update(declared)
        self.jitted |= bool(declared)
        self.opaque |= bool(declared.get("locals"))
        names = _names(code)
        copy = partial(self._value, names=names, in_jitted=bool(declared))
        twin.__defaults__ = copy(source.__defaults__)
        twin.__kwdefaults__ = {name: copy(v) for name, v in (source.__kwdefaults__ or {}).items()}
        self._done[given] = self._finish(twin, source)
        for name in names & source.__globals__.keys():
            variables[name] = copy(source.__globals__[name])
        for cell, original in zip(twin.__closure__ or (), closure, strict=True):
            with suppress(_NoValueYetError):
                cell.cell_contents = copy(_contents(original))
        return self._done[given]

    def _value(self, value: Any, names: Collection[str], in_jitted: bool) -> Any:
        copy = partial(self._value, names=names, in_jitted=in_jitted)
        if isinstance(value, np.ndarray | np.void):
            return self._array(value)
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(copy, value))
        if isinstance(value, types.ModuleType) and not _is_known(value.__name__):
            # Under a name that cannot be imported, so that it is pickled with its contents.
            module = self._done.setdefault(value, types.ModuleType(f"{value.__name__} (copy)"))
            for name in names:
                if (value, name) not in self._visited and name in dir(value):
                    self._visited.add((value, name))
                    vars(module)[name] = copy(getattr(value, name))
            return module
        plain = isinstance(value, types.FunctionType)
        if not is_function(value) or (plain and _is_known(value.__module__)):
            self.opaque |= isinstance(value, _Intrinsic)
        elif plain and in_jitted and _is_overloaded(value):
            self.opaque = True
        else:
            return self.function(value)
        return value


class _NoValueYetError(Exception):
    """A variable of an enclosing function has not been assigned."""


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        raise _NoValueYetError from None


def _declared(function: Any) -> dict[str, Any]:
    """What a jitted function was told about types and errors, which is part of its meaning."""
    if not is_jitted(function):
        keys = ("signatures", "locals", "error_model")
        return {key: vars(function)[key] for key in keys if key in vars(function)}
    signatures = () if function._can_compile else tuple(function.nopython_signatures)
    errors = function.targetoptions.get("error_model")
    return {"signatures": signatures, "locals": dict(function.locals), "error_model": errors}


def _is_known(module: object) -> bool:
    return str(module).partition(".")[0] in _KNOWN_TO_NUMBA


def _is_overloaded(function: types.FunctionType) -> bool:
    """Whether Numba has code for ``function`` other than its source, which may be a stub."""
    cpu_target.typing_context.refresh()
    try:
        templates = cpu_target.typing_context.resolve_value_type(function).templates
    except Exception:  # noqa: BLE001 (the class differs among releases of Numba)
        return False
    # `register_jitable` makes an overload that is the source.
    return not all(_is_known(getattr(t, "_overload_func", function).__module__) for t in templates)


def _names(code: types.CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*map(_names, inner))


def _frozen(array: Any) -> Any:
    """A read-only copy. Numba itself would copy only a small contiguous array."""
    if isinstance(array, np.void) or np.ma.isMaskedArray(array) or array.dtype.hasobject:
        return array.copy()
    if is_mapped(array) and array.nbytes > _LARGEST_COPIED_MAP:
        return array
    low, high = byte_bounds(array)
    if high - low < array.nbytes and min(array.strides) >= 0 and not (high - low) % array.itemsize:
        # Windows and broadcasts repeat their entries, and a plain copy would spell them all out.
        span = as_strided(array, ((high - low) // array.itemsize,), (array.itemsize,))
        return as_strided(span.copy(), array.shape, array.strides, writeable=False)
    copy = _copies.get(id(array))
    if copy is None or not _same_bits(copy, array):
        require_memory(array.nbytes, "a copy of an array that the function reads")
        copy = _copies[id(array)] = np.array(array, subok=not isinstance(array, np.memmap))
        copy.flags.writeable = False
    return copy


def _same_bits(copy: Any, array: Any) -> bool:
    if type(copy) is not type(array) or copy.dtype != array.dtype or array.dtype.kind not in "biuf":
        return False
    bits = f"u{array.itemsize}"
    return array.itemsize <= 8 and np.array_equal(copy.view(bits), array.view(bits))
