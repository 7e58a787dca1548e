"""Numba's compiler, made to raise wherever its code would go on with a value that is not Python's.

What is raised only says that there is doubt. Python then decides: it has the right value, or the
right exception.
"""

from __future__ import annotations

import operator
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, config, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.unsafe.eh import exception_check

from qmart.market.streams import checks
from qmart.market.streams.checks import Number
from qmart.market.streams.low_bits import WORD, LowBits, is_unsigned, operation
from qmart.market.streams.snapshot import Snapshot

_WHOLE = types.Integer | types.Boolean
_REAL = _WHOLE | types.Float
_ON_INTEGERS: dict[Any, Any] = {
    np.power: operator.pow,
    np.floor_divide: operator.floordiv,
    np.remainder: operator.mod,
}


class IntegerError(ArithmeticError):
    """Integers of 64 bits do not give what Python's would."""


def compile_checked(snapshot: Snapshot, *, numpy_floats: bool) -> Any:
    """Its dispatcher. With ``numpy_floats``, operators may give infinity and NaN, as NumPy's do."""
    made = []

    def finish(function: FunctionType) -> Any:
        _drop_keyword_only(function)
        vars(function)["numpy_floats"] = numpy_floats
        if "sum" in function.__code__.co_names:
            function.__globals__["sum"] = _sum
        made.append(_jit(function, vars(function).get("locals", {})))
        return made[-1]

    dispatcher = snapshot.rebuilt(finish)
    for each in reversed(made):  # helpers before their callers
        if signatures := vars(each.py_func).get("signatures"):
            for signature in signatures:
                each.compile(signature)
            each.disable_compile()
    return dispatcher


def _jit(function: Any, local_types: dict[str, Any]) -> Any:
    options = {"nogil": True, "error_model": "numpy", "boundscheck": True}
    return numba.njit(function, locals=local_types, pipeline_class=_Compiler, **options)


def _drop_keyword_only(function: FunctionType) -> None:
    """Make them ordinary parameters, since Numba mixes up their defaults."""
    code = function.__code__
    names = code.co_varnames[code.co_argcount : code.co_argcount + code.co_kwonlyargcount]
    ordinary, named = function.__defaults__ or (), function.__kwdefaults__ or {}
    function.__code__ = code.replace(co_argcount=code.co_argcount + len(names), co_kwonlyargcount=0)
    if ordinary or named:
        function.__defaults__ = (*ordinary, *map(named.get, names))
    function.__kwdefaults__ = None


class _Lower(Lower):  # type: ignore[misc]
    """Follows each statement with its checks."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self._bits = LowBits(self.blocks, self.fndesc.typemap, self.fndesc.restype)
        self._numpy_floats = vars(self.func_ir.func_id.func).get("numpy_floats", False)
        self._maybe_unbound = _maybe_unbound(self.blocks)
        self._flags: dict[str, Any] = {}

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        self.builder._in_try_block = False  # or the user's handler would swallow the doubt

    def lower_inst(self, statement: Any) -> None:
        if self._maybe_unbound and not isinstance(statement, ir.Del):
            self._track_binding(statement)
        self._check_item(getattr(statement, "value", None))
        self._check_item(statement)
        super().lower_inst(statement)

    def lower_assign(self, kind: Any, statement: Any) -> Any:
        expression, target = statement.value, statement.target.name
        if isinstance(expression, ir.Var) and isinstance(kind, types.Float):
            for condition in checks.held_as_floats(
                self.context, self.builder, self._numbers([expression])
            ):
                self._doubt(condition)
        if not isinstance(expression, ir.Expr):
            return super().lower_assign(kind, statement)
        function, operands = operation(expression)
        if function in checks.RING and self._bits.of(target) <= WORD:
            given = self._numbers(operands)
            if given and all(isinstance(each.kind, _WHOLE) for each in given):
                return checks.wrapping(self.context, self.builder, function, given, kind)
        value = super().lower_assign(kind, statement)
        self._check(expression, Number(value, kind), target)
        return value

    def _numbers(self, variables: list[Any]) -> list[Number]:
        """None of them, unless all are real numbers."""
        kinds = [self.typeof(each.name) for each in variables]
        if not all(isinstance(kind, _REAL) for kind in kinds):
            return []
        return [Number(self.loadvar(v.name), k) for v, k in zip(variables, kinds, strict=True)]

    def _check(self, expression: Any, result: Number, target: str) -> None:
        function, operands = operation(expression)
        if expression.op == "call":
            function = self._called(expression.func.name)
            operands = [*expression.args, *(value for _, value in expression.kws)]
        if function is exception_check:
            self._doubt(result.value)
        if not (given := self._numbers(operands)):
            return
        # A variable that is also assigned floats holds this result as one.
        returned = self.fndesc.calltypes[expression].return_type
        if isinstance(returned, _REAL):
            result = Number(self.context.cast(self.builder, *result, returned), returned)
        place = self.context, self.builder, function, given, result
        for condition in checks.of_calls(*place):
            self._doubt(condition)
        if (
            all(isinstance(each.kind, _WHOLE) for each in given)
            and function is not operator.truediv
        ):
            function, bits = _ON_INTEGERS.get(function, function), self._bits.of(target)
            place = self.context, self.builder, function, given, result
            for condition, reason in checks.of_integers(*place, exact=bits > WORD):
                self._doubt(condition, reason)
            if not is_unsigned(getattr(returned, "dtype", returned)):
                self._check_signs(function, operands, given, result, bits)
        elif not self._numpy_floats:
            for condition in checks.of_floats(*place):
                self._doubt(condition)

    def _check_signs(
        self, function: Any, operands: list[Any], given: list[Number], result: Number, bits: float
    ) -> None:
        """Beside a signed integer, Numba takes an unsigned one from 2**63 up to be negative."""
        if not isinstance(getattr(result.kind, "dtype", result.kind), types.Integer):
            return
        used = self._bits.of_operands(function, operands, bits)
        for number, needed in zip(given, used, strict=True):
            if is_unsigned(number.kind) and number.kind.bitwidth == WORD < needed:
                value = result.value if function is operator.and_ else number.value
                negative = self.builder.icmp_signed("<", value, value.type(0))
                self._doubt(negative, "an unsigned integer past 63 bits meets a signed one")

    def _called(self, name: str) -> Any:
        kind = self.typeof(name)
        if isinstance(kind, types.NumberClass):
            return kind.instance_type
        if not isinstance(kind, types.Function):
            return None
        if getattr(kind.templates[0], "_definition_func", None) is exception_check._defn:
            return exception_check
        return operator.pow if kind.typing_key is pow else kind.typing_key

    def _check_item(self, node: Any) -> None:
        """Numba checks neither ``array.flat[i]``, nor that a number fits an array of integers."""
        if isinstance(node, ir.Expr) and node.op in ("getitem", "static_getitem"):
            given = node.value, node.index if node.op == "getitem" else node.index_var
        elif isinstance(node, ir.SetItem | ir.StaticSetItem):
            given = node.target, node.index if isinstance(node, ir.SetItem) else node.index_var
            held = getattr(self.typeof(node.target.name), "dtype", None)
            if isinstance(held, types.Integer) and (stored := self._numbers([node.value])):
                self._doubt(checks.does_not_fit(self.context, self.builder, stored[0], held))
        else:
            return
        if isinstance(self.typeof(given[0].name), types.NumpyFlatType):
            signature = types.boolean(*(self.typeof(each.name) for each in given))
            values = [self.loadvar(each.name) for each in given]
            self._doubt(self.context.compile_internal(self.builder, _outside, signature, values))

    def _track_binding(self, statement: Any) -> None:
        """Numba reads a variable that has no value as 0. A flag follows that 0 through copies."""
        assigned = isinstance(statement, ir.Assign)
        value = statement.value if assigned else statement
        copied = isinstance(value, ir.Var)
        if isinstance(value, ir.Inst):
            for name in sorted({each.name for each in value.list_vars()} & self._maybe_unbound):
                self._doubt(self.builder.load(self._flag(name)))
        if assigned and statement.target.name in self._maybe_unbound:
            unbound = cgutils.true_bit if _is_no_value(value) else cgutils.false_bit
            unbound = self.builder.load(self._flag(value.name)) if copied else unbound
            self.builder.store(unbound, self._flag(statement.target.name))

    def _flag(self, name: str) -> Any:
        if name not in self._flags:
            with self.builder.goto_entry_block():
                self._flags[name] = cgutils.alloca_once_value(self.builder, cgutils.false_bit)
        return self._flags[name]

    def _doubt(self, condition: Any, about_integers: str | None = None) -> None:
        error = (IntegerError, (about_integers,)) if about_integers else (ArithmeticError, ())
        with self.builder.if_then(condition, likely=False):
            self.call_conv.return_user_exc(self.builder, *error)


def _outside(values: Any, index: int) -> bool:
    return not 0 <= index < len(values)


def _is_no_value(value: Any) -> bool:
    return isinstance(value, ir.Expr) and value.op in ("null", "undef")


def _maybe_unbound(blocks: dict[int, Any]) -> set[str]:
    assignments = [each for block in blocks.values() for each in block.find_insts(ir.Assign)]
    copies = [(a.target.name, a.value.name) for a in assignments if isinstance(a.value, ir.Var)]
    names = {each.target.name for each in assignments if _is_no_value(each.value)}
    while more := {target for target, source in copies if source in names} - names:
        names |= more
    return names


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name = "qmart_checked_lowering"
    lowering_class = _Lower

    def run_pass(self, state: Any) -> Any:
        # NUMBA_BOUNDSCHECK=0 would overrule the option. Numba's lock is held meanwhile.
        setting, config.BOUNDSCHECK = config.BOUNDSCHECK, config.BOUNDSCHECK or None
        try:
            return super().run_pass(state)
        finally:
            config.BOUNDSCHECK = setting


class _Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is NativeLowering else step, text) for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


def _added(values: Any, start: Any = 0) -> Any:
    for value in values:
        start = start + value
    return start


_sum = _jit(_added, {})  # Numba's own is compiled without the checks
