"""Which classes each number of a function may have when Python runs it.

Numba has one float where Python has its own and NumPy's, which round and divide differently, and
it widens the booleans and small integers that NumPy keeps narrow. Here each operation in Numba's
IR is tried on an example of every class that its operands may have.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from numba.core import ir, types
from numba.core.typing import fold_arguments
from numba.core.unsafe.eh import exception_check
from numba.np.numpy_support import as_dtype

from qmart.scenarios.compiler._low_bits import operation

# Each member is a class, ``object`` if that cannot be told, or for a tuple a tuple of these sets.
Classes = frozenset[Any]

_NONE: Classes = frozenset()
_UNKNOWN: Classes = frozenset({object})
_PYTHONS = {types.boolean: bool, types.int64: int, types.float64: float}
_REAL = types.Integer | types.Boolean | types.Float
_PASSED_ON = ("cast", "iternext", "pair_first")


class _WholeFloat:
    """A constant such as the 0.0 of ``max(x, 0.0)``, which every way of rounding leaves alone."""


@dataclass(frozen=True)
class Typed:
    """A function's IR, with the types that Numba has found for one signature."""

    blocks: dict[int, Any]
    kinds: dict[str, Any]
    calls: dict[Any, Any]
    arguments: tuple[Any, ...]
    _known: dict[tuple[Classes, ...], Flow] = field(default_factory=dict)

    @property
    def is_recursive(self) -> bool:
        """Whether it calls itself, with arguments that are not followed."""
        return any(isinstance(kind, types.RecursiveCall) for kind in self.kinds.values())

    @property
    def usual(self) -> tuple[Classes, ...]:
        """Its arguments, if they are Python's own numbers wherever they can be."""
        return tuple(map(_as_python, self.arguments))

    def flow(self, given: tuple[Classes, ...]) -> Flow:
        """The classes within it, for arguments of these."""
        if given not in self._known:
            self._known[given] = Flow(
                self, (_UNKNOWN,) * len(given) if self.is_recursive else given
            )
        return self._known[given]

    def applied(self, expression: Any) -> tuple[Any, list[Any]]:
        """The operator or the function of an expression, if Numba has it, and its operands."""
        if expression.op != "call":
            return operation(expression)
        kind = self.kinds[expression.func.name]
        operands = [*expression.args, *(value for _, value in expression.kws)]
        if isinstance(kind, types.NumberClass):
            return kind.instance_type, operands
        if not isinstance(kind, types.Function):
            return None, operands
        if getattr(kind.templates[0], "_definition_func", None) is exception_check._defn:
            return exception_check, operands
        return operator.pow if kind.typing_key is pow else kind.typing_key, operands


class Flow:
    """The classes of one function's variables, and of what it has ``returned``."""

    def __init__(self, typed: Typed, given: tuple[Classes, ...]) -> None:
        self._typed, self._given = typed, given
        self._found: dict[str, Classes] = defaultdict(frozenset)
        statements = [each for block in typed.blocks.values() for each in block.body]
        assignments = [each for each in statements if isinstance(each, ir.Assign)]
        changed = True
        while changed:
            changed = False
            for each in assignments:
                name = each.target.name
                found = _fitted(self._assigned(each.value, typed.kinds[name]), typed.kinds[name])
                if not found <= self._found[name]:
                    self._found[name], changed = self._found[name] | found, True
        self.returned = _union(self.of(s.value) for s in statements if isinstance(s, ir.Return))

    def of(self, variable: Any) -> Classes:
        """Those of this variable."""
        return self._found[variable.name]

    def passed(self, call: Any) -> tuple[Any, Typed, tuple[Classes, ...]] | None:
        """The user's function that ``call`` calls, its IR, and the classes of its arguments."""
        kind, signature = self._typed.kinds[call.func.name], self._typed.calls[call]
        if not isinstance(kind, types.Dispatcher):
            return None
        function = kind.dispatcher.py_func
        if (callee := vars(function).get("typed", {}).get(signature.args)) is None:
            return None
        if _converts(function):
            return function, callee, callee.usual
        given = [_UNKNOWN] * len(signature.args)
        if call.vararg is None:
            given = fold_arguments(
                signature.pysig,
                call.args,
                dict(call.kws),
                lambda _place, _parameter, variable: self.of(variable),
                lambda _place, _parameter, default: _of_value(default),
                lambda _place, _parameter, rest: frozenset({tuple(map(self.of, rest))}),
            )
        found = map(_fitted, given, signature.args)
        return (
            function,
            callee,
            tuple(frozenset({float}) if c == {_WholeFloat} else c for c in found),
        )

    def _assigned(self, value: Any, kind: Any) -> Classes:
        if isinstance(value, ir.Var):
            return self.of(value)
        if isinstance(value, ir.Arg):
            return self._given[int(value.index)]
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            return _of_value(value.value)
        if not isinstance(value, ir.Expr):
            return _UNKNOWN
        function, operands = self._typed.applied(value)
        if value.op == "call":
            return self._called(value, function, operands, kind)
        return self._tried(function, operands, kind) if function else self._read(value, kind)

    def _read(self, expression: Any, kind: Any) -> Classes:
        """What moves a number, or takes it out of something."""
        how = expression.op
        if how in ("null", "undef"):
            return _NONE
        if how == "build_tuple":
            return frozenset({tuple(map(self.of, expression.items))})
        if how not in (
            *_PASSED_ON,
            "getiter",
            "exhaust_iter",
            "getattr",
            "getitem",
            "static_getitem",
        ):
            return _UNKNOWN
        source = expression.value
        held = self._typed.kinds[source.name]
        if how in _PASSED_ON or (how == "exhaust_iter" and isinstance(held, types.BaseTuple)):
            return self.of(source)
        if how == "exhaust_iter":
            return frozenset({(self._entries(source),) * expression.count})
        if isinstance(held, types.Record):
            return _as_numpy(kind)
        place = expression.index if how == "static_getitem" else None
        if how == "getattr":
            if isinstance(held, types.Module):
                return _of_value(getattr(held.pymod, expression.attr, None))
            if expression.attr not in getattr(held, "fields", ()):
                return _as_python(kind) if isinstance(held, types.Array) else _UNKNOWN
            place = held.fields.index(expression.attr)
        if isinstance(held, types.BaseTuple) and isinstance(place, int | slice):
            items = (c[place] if isinstance(c, tuple) else _UNKNOWN for c in self.of(source))
            return _union(frozenset({c}) if isinstance(c, tuple) else c for c in items)
        return self._entries(source)

    def _entries(self, variable: Any) -> Classes:
        kind = self._typed.kinds[variable.name]
        if isinstance(kind, types.Array | types.NumpyFlatType):
            return _as_numpy(getattr(kind, "array_type", kind).dtype)
        if isinstance(kind, types.RangeType):
            return frozenset({int})
        return _union(_union(c) if isinstance(c, tuple) else _UNKNOWN for c in self.of(variable))

    def _called(self, call: Any, function: Any, operands: list[Any], kind: Any) -> Classes:
        if helper := self.passed(call):
            user, callee, given = helper
            return _as_python(kind) if _converts(user) else callee.flow(given).returned
        called = self._typed.kinds[call.func.name]
        module = str(getattr(function, "__module__", None))
        if isinstance(called, types.BoundFunction) and isinstance(called.this, types.Array | _REAL):
            return _built_in(kind) if "item" in str(called.typing_key) else _as_numpy(kind)
        if isinstance(called, types.NumberClass):
            return _as_numpy(function)
        if module == "math" or function in (float, int, bool, len):
            return _built_in(kind)
        if call.vararg is not None:
            return _UNKNOWN
        if function in (max, min):
            return _union(map(self.of if len(operands) > 1 else self._entries, operands))
        if isinstance(function, np.ufunc) or function in (abs, round, divmod, operator.pow):
            return self._tried(function, operands, kind)
        # Some of NumPy's functions give Python's integers, and its generators Python's floats.
        numpys = module.startswith("numpy") and "random" not in module
        return _as_numpy(kind) if numpys and not isinstance(kind, types.Integer) else _UNKNOWN

    def _tried(self, function: Any, operands: list[Any], kind: Any) -> Classes:
        kinds = [self._typed.kinds[each.name] for each in operands]
        if not all(isinstance(each, _REAL) for each in kinds):
            return _as_numpy(kind) if any(isinstance(k, types.Array) for k in kinds) else _UNKNOWN
        found = set[Any]()
        for classes in product(*map(self.of, operands)):
            try:
                with np.errstate(all="ignore"):
                    result = _of_value(
                        function(*(1.0 if c is _WholeFloat else c(1) for c in classes))
                    )
            except Exception:  # noqa: BLE001 (as Python would, which the sample then finds)
                result = _UNKNOWN
            found |= {float if each is _WholeFloat else each for each in result}
        return frozenset(found)


def are_numpys(classes: Classes) -> bool:
    """Whether a number, or each in a tuple, is sure to be one of NumPy's."""
    return bool(classes) and all(
        all(map(are_numpys, c)) if isinstance(c, tuple) else issubclass(c, np.generic)
        for c in classes
    )


def narrow(classes: Classes) -> list[np.dtype[Any]]:
    """Those that are NumPy's booleans, or its integers of under 64 bits."""
    kinds = (np.dtype(c) for c in classes if isinstance(c, type) and issubclass(c, np.generic))
    return sorted((kind for kind in kinds if kind.kind in "biu" and kind.itemsize < 8), key=str)


def _converts(function: Any) -> bool:
    """Whether it declares the types of its arguments and its result."""
    return len(vars(function).get("signatures", ())) == 1


def _union(sets: Iterable[Classes]) -> Classes:
    return _NONE.union(*sets)


def _of_value(value: Any) -> Classes:
    if isinstance(value, tuple):
        return frozenset({tuple(map(_of_value, value))})
    if type(value) is float and value.is_integer():
        return frozenset({_WholeFloat})
    number = type(value) in (bool, int, float) or isinstance(value, np.number | np.bool_)
    return frozenset({type(value)}) if number else _UNKNOWN


def _as_numpy(kind: Any) -> Classes:
    if isinstance(kind, _REAL):
        return frozenset({as_dtype(types.unliteral(kind)).type})
    return _UNKNOWN


def _as_python(kind: Any) -> Classes:
    if isinstance(kind, types.Omitted):
        return _of_value(kind.value)
    if isinstance(kind, types.BaseTuple):
        return frozenset({tuple(map(_as_python, kind))})
    own = _PYTHONS.get(types.unliteral(kind))
    return frozenset({own}) if own else _as_numpy(kind)


def _built_in(kind: Any) -> Classes:
    """Python's class, even where Numba keeps a type of NumPy's, as it does in ``int(x)``."""
    if isinstance(kind, types.Integer | types.Float):
        return frozenset({int if isinstance(kind, types.Integer) else float})
    return _as_python(kind)


def _fitted(classes: Classes, kind: Any) -> Classes:
    """With all that Numba's type allows for an unknown class, and one member for a tuple."""
    if not classes or isinstance(kind, types.Omitted | types.IteratorType | types.Pair):
        return classes
    if isinstance(kind, types.BaseTuple):
        rows = [
            c if isinstance(c, tuple) and len(c) == len(kind) else (_UNKNOWN,) * len(kind)
            for c in classes
        ]
        return frozenset({tuple(map(_fitted, map(_union, zip(*rows, strict=True)), kind))})
    if not isinstance(kind, _REAL):
        return _UNKNOWN
    known = frozenset(c for c in classes if isinstance(c, type) and c is not object)
    return known if known == classes else known | _as_python(kind) | _as_numpy(kind)
