"""Checks of numeric arguments, with errors that name the argument."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from numbers import Real

_COUNT = re.compile(r"2\^(?P<power>\d{1,2})|[1-9]\d{0,15}(\.\d+)?(e\d{1,2})?")


def finite(value: object, name: str) -> float:
    """``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(value: object, name: str) -> float:
    """``value`` as a finite float above zero."""
    number = finite(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return number


def whole(value: object, name: str, least: int) -> int:
    """``value`` as an integer of at least ``least``; ``1e6`` counts as one."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not math.isfinite(value)
        or math.floor(value) != value
        or value < least
    ):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(math.floor(value))  # noqa: RUF046 (NumPy's integers floor to themselves)


def scenario_counts(text: str, name: str, least: int, most: int) -> list[int]:
    """The distinct sizes in a list such as ``5000,1e6,2^22``, smallest first."""
    counts = set()
    for item in map(str.strip, text.split(",")):
        count = math.nan
        if match := _COUNT.fullmatch(item.lower()):
            count = 2.0 ** int(match["power"]) if match["power"] else float(item)
        if not (count.is_integer() and least <= count <= most):
            raise ValueError(
                f"{name} takes whole numbers from {least:,} to {most:,}, such as 5000,1e6,2^22, "
                f"not {item!r}"
            )
        counts.add(int(count))
    return sorted(counts)


def not_negative(value: object, name: str) -> float:
    """``value`` as a finite float of at least zero."""
    number = finite(value, name)
    if number < 0:
        raise ValueError(f"{name} cannot be negative, but is {value!r}")
    return number


def one_of(
    value: object, name: str, choices: Collection[str], spell: Callable[[str], str] = repr
) -> None:
    """Refuse any other value."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(spell, choices))}, not {value!r}")


def between(value: object, name: str, least: float, most: float) -> float:
    """``value`` as a float in this closed range."""
    number = finite(value, name)
    if not least <= number <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value!r}")
    return number


def checked_seed(value: object) -> int:
    """``value`` as a seed for the native generators."""
    if (seed := whole(value, "seed", least=0)) >= 2**64:
        raise ValueError(f"seed must be below 2**64, not {seed}")
    return seed
