"""Payoffs written as text, such as ``max(S - 100, 0)``.

The text is read into Python's syntax tree, and the few allowed kinds of node are translated to a
straight-line program of NumPy operations. It is never run as Python.
"""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._operations import OPERATIONS, Step

MAX_LENGTH = 10_000
MAX_NESTING = 100
MAX_TOKENS = 4_000  # keeps the longest chain a + b + ... within reach of Python's own parser

_ROUNDING = 2**-52  # of a weight, as 0.1 has
_EXCERPT, _SHOWN = 30, 200
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<symbol>\*\*|//|[<>=!]=|[-+*/^<>(),])|(?P<other>\S)"
)
_HINTS = {
    "&": "write 'and'",
    "|": "write 'or', or abs(x)",
    "!": "write 'not' or '!='",
    "=": "write '==' to compare",
    "%": "write a percentage as a fraction",
    ".": "write functions without a module, as in max(S - 100, 0)",
    "[": "use round brackets",
    "//": "write floor(a / b)",
}
_SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.USub: "negative",
    ast.Not: "not",
    ast.And: "and",
    ast.Or: "or",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
# These take two or more arguments: max(S - 100) is far more likely a slip than meant.
_REDUCTIONS = {
    "max": "max",
    "maximum": "max",
    "min": "min",
    "minimum": "min",
    "sum": "+",
    "mean": "+",
    "prod": "*",
}
_ARITIES = {"where": 3, "clip": 3} | dict.fromkeys(
    ("abs", "sign", "floor", "ceil", "exp", "log", "sqrt"), 1
)


@dataclass(frozen=True)
class Expression:
    """A parsed payoff. Make one with :func:`parse`.

    Attributes:
        text: The payoff as it was written.
        names: The variables that it reads.
        steps: The program that computes it.
    """

    text: str
    names: frozenset[str] = field(repr=False)
    steps: tuple[Step, ...] = field(repr=False)

    def evaluate(self, variables: Mapping[str, Floats]) -> Floats | float:
        """The payoff, element by element; a float if it reads no variable.

        Where it is undefined or overflows, the result holds NaN or an infinity, with no warning.
        """
        if missing := sorted(name for name in self.names if name not in variables):
            raise ValueError(
                f"expression {self.text!r} uses the unknown name {missing[0]!r}; "
                f"known names: {', '.join(variables) or 'none'}"
            )
        last_reader = {i: at for at, step in enumerate(self.steps) for i in step.operands}
        values: list[Any] = []
        with np.errstate(all="ignore"):
            for at, (operation, operands, literal) in enumerate(self.steps):
                if operands:
                    values.append(OPERATIONS[operation](*(values[i] for i in operands)))
                elif isinstance(literal, str):
                    values.append(np.asarray(variables[literal], dtype=np.float64))
                else:
                    values.append(literal)
                for i in operands:
                    if last_reader[i] == at:
                        values[i] = None  # each may hold millions of scenarios
        result: Floats = values[-1]
        return result if np.ndim(result) else float(result)

    def substituted(self, definitions: Mapping[str, Expression]) -> Expression:
        """The same payoff, with these variables replaced by expressions."""
        steps: list[Step] = []

        def inline(program: tuple[Step, ...], known: Mapping[str, Expression]) -> None:
            moved: list[int] = []
            for step in program:
                if isinstance(step.literal, str) and step.literal in known:
                    inline(known[step.literal].steps, {})
                else:
                    steps.append(step._replace(operands=tuple(moved[i] for i in step.operands)))
                moved.append(len(steps) - 1)

        inline(self.steps, definitions)
        return _expression(self.text, tuple(steps))


def weighted_sum(terms: Iterable[tuple[Expression, float]]) -> Expression:
    """It may be of any length. Terms that are alike are added up first, so that they can cancel."""
    alike: dict[tuple[Step, ...], tuple[Expression, list[float]]] = {}
    for term, weight in terms:
        alike.setdefault(term.steps, (term, []))[1].append(weight)
    parts = [
        (parse(f"{total!r} * x").substituted({"x": term}), f"{total:.15g} * ({term.text})")
        for term, own in alike.values()
        if abs(total := math.fsum(own)) > _ROUNDING * math.fsum(map(abs, own))
    ]
    sums, plus = [part for part, _ in parts] or [parse("0")], parse("x + y")
    while len(sums) > 1:  # in pairs, which is less work for the search for kinks
        pairs = zip(sums[::2], sums[1::2], strict=False)
        sums = [plus.substituted({"x": x, "y": y}) for x, y in pairs] + sums[len(sums) // 2 * 2 :]
    text = " + ".join(text for _, text in parts) or "0"
    return _expression(text if len(text) <= _SHOWN else f"{text[:_SHOWN]}...", sums[0].steps)


def parse(text: str) -> Expression:
    """Read a payoff written in the language of ``docs/reference/claims.md``.

    Raises:
        ValueError: If it is broken, naming the column and the cause.

    Example:
        >>> parse("max(S - 100, 0)").evaluate({"S": np.array([90.0, 120.0])})
        array([ 0., 20.])
    """
    if not isinstance(text, str):
        raise ValueError(f"an expression must be a string, not {type(text).__name__}")
    return _parse(text)


@lru_cache(maxsize=256)
def _parse(text: str) -> Expression:
    return _expression(text, _Translator(text).program())


def _expression(text: str, steps: tuple[Step, ...]) -> Expression:
    names = frozenset(step.literal for step in steps if isinstance(step.literal, str))
    return Expression(text, names, steps)


def _error(text: str, index: int, cause: str) -> ValueError:
    start, end = max(index - _EXCERPT, 0), index + _EXCERPT
    excerpt = ("..." if start else "") + text[start:end] + ("..." if end < len(text) else "")
    return ValueError(f"expression {excerpt!r}, column {index + 1}: {cause}")


def _tokens(text: str) -> list[re.Match[str]]:
    """The words of the text, so that strings, comments and the like never reach ``ast``."""
    if len(text) > MAX_LENGTH:
        raise _error(text, MAX_LENGTH, f"it is longer than the limit of {MAX_LENGTH} characters")
    tokens = list(_TOKEN.finditer(text))
    if not tokens:
        raise _error(text, 0, "it is empty")
    if len(tokens) > MAX_TOKENS:
        raise _error(text, tokens[MAX_TOKENS].start(), f"it has more than {MAX_TOKENS} symbols")
    opened: list[int] = []
    for token in tokens:
        word, index = token.group(), token.start()
        if token.lastgroup == "other" or word in _HINTS:
            hint = f"; {_HINTS[word]}" if word in _HINTS else ""
            raise _error(text, index, f"{word!r} is not allowed{hint}")
        if token.lastgroup == "name" and not word.isidentifier():
            raise _error(text, index, f"{word!r} is not a valid name")
        if token.lastgroup == "number" and math.isinf(float(word.replace("_", ""))):
            raise _error(text, index, "this is not a finite number: too large")
        if word == "(":
            opened.append(index)
            if len(opened) > MAX_NESTING:
                raise _error(text, index, f"it is nested more than {MAX_NESTING} deep")
        elif word == ")":
            if not opened:
                raise _error(text, index, "this ')' closes nothing")
            opened.pop()
    if opened:
        raise _error(text, opened[-1], "this '(' is never closed")
    return tokens


class _Translator:
    """Text to steps. Each method returns the position of the step that holds its value."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.steps: list[Step] = []
        # ``ast`` is given one line of ASCII with the tokens spaced out and ^ spelled **. These map
        # an offset in that line back to the token that the user wrote.
        self.tokens: list[re.Match[str]] = []
        words = []
        for token in _tokens(text):
            word = token.group()
            word = "**" if word == "^" else word if word.isascii() else "_"
            words.append(word)
            self.tokens += [token] * (len(word) + 1)
        self.source = " ".join(words)

    def program(self) -> tuple[Step, ...]:
        try:
            tree = ast.parse(self.source, mode="eval")
        except SyntaxError as error:
            raise self.syntax_error(error) from None
        except (RecursionError, MemoryError):
            raise self.error(0, f"it is nested more than {MAX_NESTING} deep") from None
        self.value(tree.body, 0)
        return tuple(self.steps)

    def error(self, offset: int, cause: str) -> ValueError:
        return _error(self.text, self.tokens[offset].start(), cause)

    def syntax_error(self, error: SyntaxError) -> ValueError:
        offset = (error.offset or 0) - 1
        if not 0 <= offset < len(self.source):
            return _error(self.text, len(self.text.rstrip()), "it ends too early")
        token = self.tokens[offset]
        if "literal" in error.msg or "digits" in error.msg:
            return self.error(offset, "this number is malformed, or has a leading zero")
        if "comma" in error.msg:
            return self.error(offset, f"an operator or a comma is missing after {token.group()!r}")
        if "'else'" in error.msg:
            return self.error(offset, "'if' needs an 'else'")
        return self.error(offset, f"unexpected {token.group()!r}")

    def value(self, node: ast.expr, depth: int) -> int:
        if depth > MAX_NESTING:
            raise self.error(node.col_offset, f"it is nested more than {MAX_NESTING} deep")
        depth += 1
        match node:
            case ast.Constant(value=int() | float() as number):
                return self.number(node, number)
            case ast.Name():
                name = self.tokens[node.col_offset].group()
                return self.append(Step("variable", (), name))
            case ast.UnaryOp(op=ast.UAdd()):
                return self.value(node.operand, depth)
            case ast.UnaryOp():
                return self.apply(node, _SYMBOLS[type(node.op)], self.value(node.operand, depth))
            case ast.BinOp():
                return self.arithmetic(node, depth)
            case ast.BoolOp():
                return self.reduce(node, _SYMBOLS[type(node.op)], node.values, depth)
            case ast.Compare():
                return self.comparison(node, depth)
            case ast.IfExp():
                parts = [self.value(part, depth) for part in (node.test, node.body, node.orelse)]
                return self.apply(node, "where", *parts)
            case ast.Call(func=ast.Name(), keywords=[]):
                return self.call(node, depth)
            case ast.Call(keywords=[]):
                raise self.error(node.col_offset, "this is not a function; is a '*' missing?")
            case ast.Tuple():
                raise self.error(node.col_offset, "expected one value; commas separate arguments")
        raise self.error(node.col_offset, "expected a number, a name, arithmetic or a function")

    def arithmetic(self, node: ast.expr, depth: int) -> int:
        # A long sum leans left in the tree, but is not nested in any sense that a user knows.
        chain = []
        while isinstance(node, ast.BinOp):
            chain.append(node)
            node = node.left
        result = self.value(node, depth)
        for link in reversed(chain):
            right = self.value(link.right, depth)
            result = self.apply(link, _SYMBOLS[type(link.op)], result, right)
        return result

    def comparison(self, node: ast.Compare, depth: int) -> int:
        left, result = self.value(node.left, depth), None
        for relation, operand in zip(node.ops, node.comparators, strict=True):
            if type(relation) not in _SYMBOLS:
                raise self.error(node.col_offset, "compare with <, <=, >, >=, == or !=")
            right = self.value(operand, depth)
            holds = self.apply(node, _SYMBOLS[type(relation)], left, right)
            result = holds if result is None else self.apply(node, "and", result, holds)
            left = right
        return len(self.steps) - 1

    def call(self, node: ast.Call, depth: int) -> int:
        assert isinstance(node.func, ast.Name)
        offset, count = node.func.col_offset, len(node.args)
        name = self.tokens[offset].group()
        if name in _REDUCTIONS:
            if count < 2:
                raise self.error(offset, f"{name} takes at least 2 arguments, not {count}")
            result = self.reduce(node, _REDUCTIONS[name], node.args, depth)
            if name == "mean":
                return self.apply(node, "/", result, self.number(node, count))
            return result
        if name not in _ARITIES:
            known = ", ".join(sorted(_REDUCTIONS.keys() | _ARITIES.keys()))
            raise self.error(offset, f"unknown function {name!r}; the functions are {known}")
        if count != (arity := _ARITIES[name]):
            raise self.error(
                offset, f"{name} takes {arity} argument{'s' * (arity > 1)}, not {count}"
            )
        first, *rest = (self.value(argument, depth) for argument in node.args)
        if name == "clip":
            return self.apply(node, "min", self.apply(node, "max", first, rest[0]), rest[1])
        return self.apply(node, name, first, *rest)

    def reduce(self, node: ast.expr, operation: str, terms: list[ast.expr], depth: int) -> int:
        result = self.value(terms[0], depth)
        for term in terms[1:]:
            result = self.apply(node, operation, result, self.value(term, depth))
        return result

    def apply(self, node: ast.expr, operation: str, *operands: int) -> int:
        inputs = [self.steps[i] for i in operands]
        if any(step.operation != "number" for step in inputs):
            return self.append(Step(operation, operands))
        with np.errstate(all="ignore"):
            return self.number(node, OPERATIONS[operation](*(step.literal for step in inputs)))

    def number(self, node: ast.expr, value: float) -> int:
        value = float(value)
        if not math.isfinite(value):
            raise self.error(node.col_offset, "this is not a finite number: too large or undefined")
        return self.append(Step("number", (), value))

    def append(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1


def is_function(claim: object) -> bool:
    """Whether the claim has a value in any scenario, unlike an array."""
    return isinstance(claim, Expression) or callable(claim)
