"""The ways to get one value for each scenario, such as a claim's payoff, when it is asked for.

They name what they read by row: the assets come first, and then the underlyings.
"""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.expression._expression import Expression

# What a function may read besides a row.
INDEX: Final = -1
PAYOFFS: Final = -2


def is_dask(values: object) -> bool:
    """Whether ``values`` is a Dask array, without importing Dask to find out."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(values, module.Array)


def is_mapped(values: object) -> bool:
    """Whether ``values`` is backed by a file; arithmetic on a memory map gives one that is not.

    joblib hands its workers a map in place of any large array, which is still an array in memory.
    """
    file = values.filename if isinstance(values, np.memmap) else None
    return file is not None and "joblib_memmapping_folder" not in str(file)


def is_stored(values: object) -> bool:
    """Whether ``values`` is an array of any kind, as opposed to a way to compute one."""
    return isinstance(values, np.ndarray) or is_dask(values)


def can_compile() -> bool:
    """Whether Numba is on. With ``NUMBA_DISABLE_JIT=1``, Python computes every scenario."""
    from numba import config

    return not config.DISABLE_JIT


class Function(ABC):
    """A user's function of one scenario. Its `loop` leaves NaN, for Python, where in doubt."""

    @property
    @abstractmethod
    def loop(self) -> Any:
        """The C function, with its ``address`` and its count of ``doubts``."""

    @abstractmethod
    def settled(self, scenarios: Indices, columns: Floats) -> Iterator[Floats]:
        """Its values by Python in each of these scenarios, whose earlier rows are ``columns``.

        Raises:
            ValueError: It has none in some scenario, which is named.
        """


class Kernel:
    """A built-in model's payoffs, which bring their own ``loop`` and ``width`` as `Compiled` has.

    Called with ``(first, count)``, it gives the same by NumPy. Its market's claims and
    probabilities are functions of arrays, as in the model's array form.
    """


@dataclass(frozen=True)
class Formula:
    """An expression, as the native code evaluates it."""

    steps: tuple[tuple[str, tuple[int, ...], float], ...]

    @classmethod
    def of(cls, expression: Expression, rows: Mapping[str, int]) -> Formula:
        """``expression``, with its variables in these rows."""
        return cls(
            tuple(
                (operation, (rows[literal],), 0.0)
                if isinstance(literal, str)
                else (operation, operands, literal)
                for operation, operands, literal in expression.steps
            )
        )

    @classmethod
    def of_row(cls, row: int) -> Formula:
        """A copy of another row."""
        return cls((("variable", (row,), 0.0),))

    def moved(self, rows: Mapping[int, int]) -> Formula:
        """The same formula, reading ``rows[i]`` in place of each row ``i``."""
        return Formula(
            tuple(
                (operation, (rows[operands[0]],) if operation == "variable" else operands, number)
                for operation, operands, number in self.steps
            )
        )


@dataclass(frozen=True)
class Call:
    """A user's function, and the rows that are its arguments."""

    function: Callable[..., Any]
    what: str
    positional: tuple[int, ...]
    named: tuple[tuple[str, int], ...] = ()

    def __call__(self, read: Callable[[int], Any]) -> Any:
        return self.function(
            *map(read, self.positional), **{name: read(row) for name, row in self.named}
        )
