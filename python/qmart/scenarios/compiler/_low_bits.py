"""Which integers of a function may wrap around at 64 bits without changing its result.

In ``(k * 6364136223846793005 + 1) % 2**32`` only the low 32 bits of the product matter, and
wrapping leaves those alone. This is the demanded-bits analysis of compilers, on Numba's IR.
"""

from __future__ import annotations

import math
import operator
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.core import ir, types

# The low bits of the result of these depend only on the low bits of the operands.
_MODULAR = {operator.add, operator.sub, operator.mul, operator.neg, operator.pos}
_MODULAR |= {operator.invert, operator.and_, operator.or_, operator.xor}
WORD = 64


def operation(expression: Any) -> tuple[Any, list[Any]]:
    """The operator and the operands of an expression; ``None`` if it applies no operator."""
    if expression.op == "unary":
        return expression.fn, [expression.value]
    if expression.op in ("binop", "inplace_binop"):
        function = expression.fn if expression.op == "binop" else expression.immutable_fn
        return function, [expression.lhs, expression.rhs]
    return None, []


def is_unsigned(kind: Any) -> bool:
    """Whether ``kind`` is an unsigned integer type of Numba's."""
    return isinstance(kind, types.Integer) and not kind.signed


class LowBits:
    """How many of each variable's low bits are used; infinitely many if its value is."""

    def __init__(self, blocks: dict[int, Any], kinds: dict[str, Any], returned: Any) -> None:
        self._kinds, self._returned = kinds, returned
        statements = [each for block in blocks.values() for each in block.body]
        assignments = [each for each in statements if isinstance(each, ir.Assign)]
        times = Counter(each.target.name for each in assignments)
        self._constants = {
            each.target.name: int(each.value.value)
            for each in assignments
            if times[each.target.name] == 1
            and isinstance(each.value, ir.Const | ir.Global | ir.FreeVar)
            and isinstance(each.value.value, int | np.integer)
        }
        self._used: dict[str, float] = defaultdict(int)
        changed = True
        while changed:
            changed = False
            for statement in reversed(statements):
                for name, bits in self._demands(statement):
                    if bits > self._used[name]:
                        self._used[name], changed = bits if bits <= WORD else math.inf, True

    def of(self, name: str) -> float:
        """Those of this variable."""
        kind = self._kinds[name]
        if not isinstance(kind, types.Integer):
            return math.inf
        return self._used[name] if kind.signed else min(self._used[name], kind.bitwidth)

    def of_operands(self, function: Any, operands: list[Any], bits: float) -> list[float]:
        """Those that it takes to get ``bits`` of the result right."""
        known = [self._constants.get(each.name, -1) for each in operands]
        if function is operator.and_:
            return [min(bits, c.bit_length()) if c >= 0 else bits for c in reversed(known)]
        if function in _MODULAR:
            return [bits] * len(operands)
        if function is operator.lshift:
            return [bits, math.inf]
        if function is operator.rshift and known[1] >= 0:
            return [bits + known[1], math.inf]
        if function in (operator.mod, operator.floordiv) and known[1].bit_count() == 1:
            shift = known[1].bit_length() - 1
            if 0 < known[1] < 2 ** (WORD - 1):
                return [min(bits, shift) if function is operator.mod else bits + shift, math.inf]
        return [math.inf] * len(operands)

    def _demands(self, statement: Any) -> Iterator[tuple[str, float]]:
        if isinstance(statement, ir.Return) and is_unsigned(self._returned):
            yield statement.value.name, self._returned.bitwidth
        elif isinstance(statement, ir.Assign):
            yield from self._assigned(statement.value, statement.target.name)
        elif not isinstance(statement, ir.Del):
            yield from ((each.name, math.inf) for each in statement.list_vars())

    def _assigned(self, value: Any, target: str) -> Iterator[tuple[str, float]]:
        bits = self.of(target)
        if isinstance(value, ir.Var):
            yield value.name, bits
        elif isinstance(value, ir.Expr):
            function, operands = operation(value)
            called = self._kinds[value.func.name] if value.op == "call" else None
            to_unsigned = isinstance(called, types.NumberClass) and is_unsigned(self._kinds[target])
            if function is None:
                operands = value.list_vars()
                each = [bits if to_unsigned or value.op == "cast" else math.inf] * len(operands)
            else:
                each = self.of_operands(function, operands, bits)
            yield from zip((operand.name for operand in operands), each, strict=True)
