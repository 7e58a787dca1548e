"""Numba's compiler, made to raise wherever its code would go on with a value that is not Python's.

What is raised only says that there is doubt. Python then decides: it has the right value, or the
right exception.
"""

from __future__ import annotations

import operator
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import cgutils, config, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.unsafe.eh import exception_check

from qmart.scenarios.compiler import _checks as checks
from qmart.scenarios.compiler._checks import Number
from qmart.scenarios.compiler._classes import Classes, Typed, are_numpys, narrow
from qmart.scenarios.compiler._low_bits import WORD, LowBits, is_unsigned
from qmart.scenarios.compiler._snapshot import Snapshot

_WHOLE = types.Integer | types.Boolean
_REAL = _WHOLE | types.Float
_GROWING = {*checks.RING, operator.neg, operator.invert, operator.lshift, operator.pow}
_BELOW_ZERO = "an unsigned integer falls below zero"
_ON_INTEGERS: dict[Any, Any] = {
    np.power: operator.pow,
    np.floor_divide: operator.floordiv,
    np.remainder: operator.mod,
}


class IntegerError(ArithmeticError):
    """Integers of 64 bits do not give what Python's would."""


class BooleanError(ArithmeticError):
    """Two of NumPy's booleans are added, and both are true: it makes that 1, and Numba 2."""


class _Use(NamedTuple):
    """What a function's meaning owes to its caller. It is compiled once for each of these.

    Attributes:
        arguments: Their classes; ``None`` if they are Python's own wherever they can be.
        on_arrays: Whether it is part of a claim that a stored market would call with arrays.
        jitted: Whether Numba runs it when the user calls it, and so widens its small integers.
        numpy_errors: Whether that is with ``error_model="numpy"``.
    """

    arguments: tuple[Classes, ...] | None
    on_arrays: bool
    jitted: bool = False
    numpy_errors: bool = False

    def of(self, function: FunctionType) -> _Use:
        """With what ``function`` declares. The rest it inherits, as it does in Numba."""
        errors = vars(function).get("error_model")
        return self._replace(
            jitted=self.jitted or "signatures" in vars(function),
            numpy_errors=self.numpy_errors if errors is None else errors == "numpy",
        )


def compile_checked(snapshot: Snapshot, *, numpy_floats: bool) -> Any:
    """Its dispatcher. With ``numpy_floats``, its floats are NumPy's, which do not raise."""
    made = []

    def finish(function: FunctionType, source: FunctionType) -> Any:
        _drop_keyword_only(function)
        vars(function)["outermost"] = source is snapshot.function
        if "sum" in function.__code__.co_names:
            function.__globals__["sum"] = _sum
        made.append(_jit(function, _Use(None, numpy_floats).of(function)))
        return made[-1]

    dispatcher = snapshot.rebuilt(finish)
    for each in reversed(made):  # helpers before their callers
        if signatures := vars(each.py_func).get("signatures"):
            for signature in signatures:
                each.compile(signature)
            each.disable_compile()
    return dispatcher


def _jit(function: Any, use: _Use) -> Any:
    vars(function).update(use=use, typed={}, variants={})
    options = {"nogil": True, "error_model": "numpy", "boundscheck": True}
    local_types = vars(function).get("locals", {})
    return numba.njit(function, locals=local_types, pipeline_class=_Compiler, **options)


def _variant(function: FunctionType, use: _Use) -> Any:
    """The dispatcher of a helper for another use than the one that Numba compiled it for."""
    variants = vars(function)["variants"]
    if use not in variants:
        code, variables = function.__code__, function.__globals__
        twin = FunctionType(code, variables, None, function.__defaults__, function.__closure__)
        vars(twin).update(vars(function))
        variants[use] = _jit(twin, use)
    return variants[use]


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
        notes, described = vars(self.func_ir.func_id.func), self.fndesc
        arguments = tuple(described.argtypes)
        self._typed = Typed(dict(self.blocks), described.typemap, described.calltypes, arguments)
        notes["typed"][arguments], self._use = self._typed, notes["use"]
        given = self._use.arguments or self._typed.usual
        if self._use.on_arrays and notes.get("outermost"):
            given = tuple(frozenset({np.float64}) if each == {float} else each for each in given)
        self._flow = self._typed.flow(given)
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
        function, operands = self._typed.applied(expression)
        given = self._numbers(operands)
        returned = self.fndesc.calltypes[expression].return_type if given else None
        # A variable that is also assigned floats holds this result as one, but only afterwards.
        own = returned if isinstance(returned, _REAL) and isinstance(kind, _REAL) else kind
        whole = given and all(isinstance(each.kind, _WHOLE) for each in given)
        if whole and function in checks.RING and self._bits.of(target) <= WORD:
            value = checks.wrapping(self.context, self.builder, function, given, own)
        else:
            value = super().lower_assign(own, statement)
            if function is exception_check:
                self._doubt(value)
            if given:
                self._check(function, operands, Number(value, own), statement.target)
        if given and function is not None and isinstance(own, _REAL):
            adjust = self._rounded if function is round else self._narrowed
            value = adjust(function, operands, Number(value, own), statement.target)
        return value if own is kind else self.context.cast(self.builder, value, own, kind)

    def _lower_call_normal(self, called: Any, expression: Any, signature: Any) -> Any:
        if helper := self._flow.passed(expression):
            function, callee, given = helper
            use = self._use._replace(arguments=None if given == callee.usual else given).of(
                function
            )
            if use != vars(function)["use"] and not callee.is_recursive:
                variant = _variant(function, use)
                variant.compile(signature)
                called = numba.typeof(variant)
        return super()._lower_call_normal(called, expression, signature)

    def _numbers(self, variables: list[Any]) -> list[Number]:
        """None of them, unless all are real numbers."""
        kinds = [self.typeof(each.name) for each in variables]
        if not all(isinstance(kind, _REAL) for kind in kinds):
            return []
        return [Number(self.loadvar(v.name), k) for v, k in zip(variables, kinds, strict=True)]

    def _rounded(self, _function: Any, operands: list[Any], result: Number, _target: Any) -> Any:
        """Numba rounds to decimal places as NumPy does. Python's floats are rounded exactly."""
        given, classes = self._numbers(operands), self._flow.of(operands[0])
        if len(given) != 2 or float not in classes or not isinstance(given[0].kind, types.Float):
            return result.value
        value, inexact = checks.rounded(self.context, self.builder, *given)
        self._doubt(inexact)
        if any(issubclass(each, np.floating) for each in classes):
            self._doubt(self.builder.fcmp_ordered("!=", value, result.value))
        return value

    def _narrowed(self, function: Any, operands: list[Any], result: Number, target: Any) -> Any:
        """Numba computes with 64 bits where NumPy keeps to a boolean or a small integer."""
        classes, place = self._flow.of(target), (self.context, self.builder)
        if function in (max, min) or isinstance(function, types.Type):
            return result.value
        if int in classes and is_unsigned(result.kind) and self._bits.of(target.name) >= WORD:
            self._check_as_signed(function, self._numbers(operands), result)
        for dtype in narrow(classes):
            beyond, sure = checks.outside(*place, result, dtype), len(classes) == 1
            matters = self._bits.of(target.name) > 8 * dtype.itemsize
            if self._use.jitted and not self._use.on_arrays:
                if (
                    is_unsigned(result.kind)
                    and function in (operator.sub, operator.neg)
                    and matters
                ):
                    negative = self.builder.icmp_signed("<", result.value, result.value.type(0))
                    self._doubt(negative, _BELOW_ZERO)
                continue
            for operand, number in zip(operands, self._numbers(operands), strict=True):
                if dtype.kind != "b" and int in self._flow.of(operand):  # NumPy would raise
                    self._doubt(checks.outside(*place, number, dtype))
            if dtype.kind == "b" and function in (operator.add, np.add):
                self._raise_if(beyond, BooleanError if sure else ArithmeticError)
            elif sure and dtype.kind != "i":
                return checks.narrowed(*place, result, dtype)
            elif matters:
                self._doubt(beyond, f"NumPy's {dtype} overflows" if dtype.kind == "i" else None)
        return result.value

    def _check(self, function: Any, operands: list[Any], result: Number, target: Any) -> None:
        given, use = self._numbers(operands), self._use
        place = self.context, self.builder, function, given, result
        for condition in checks.of_calls(*place, finite=not use.numpy_errors):
            self._doubt(condition)
        if (
            all(isinstance(each.kind, _WHOLE) for each in given)
            and function is not operator.truediv
        ):
            function, bits = _ON_INTEGERS.get(function, function), self._bits.of(target.name)
            place = self.context, self.builder, function, given, result
            for condition, reason in checks.of_integers(*place, exact=bits > WORD):
                self._doubt(condition, reason)
            if not is_unsigned(getattr(result.kind, "dtype", result.kind)):
                self._check_signs(function, operands, given, result, bits)
        elif not (use.on_arrays or use.numpy_errors or are_numpys(self._flow.of(target))):
            for condition in checks.of_floats(*place):
                self._doubt(condition)

    def _check_as_signed(self, function: Any, given: list[Number], result: Number) -> None:
        """Numba leaves ``int(x)`` unsigned if ``x`` is, so what Python makes of it may not fit."""
        if function not in _GROWING or self._use.jitted:
            return
        place = self.context, self.builder, function, given, Number(result.value, types.int64)
        for condition, reason in checks.of_integers(*place, exact=True):
            self._doubt(condition, reason)
        for number in (*given, result):
            word = self.context.cast(self.builder, *number, types.int64)
            self._doubt(self.builder.icmp_signed("<", word, word.type(0)), _BELOW_ZERO)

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
        if about_integers:
            self._raise_if(condition, IntegerError, about_integers)
        else:
            self._raise_if(condition, ArithmeticError)

    def _raise_if(self, condition: Any, error: type[Exception], *reason: str) -> None:
        with self.builder.if_then(condition, likely=False):
            self.call_conv.return_user_exc(self.builder, error, reason)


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


_sum = _jit(_added, _Use(None, on_arrays=False))  # Numba's own is compiled without the checks
