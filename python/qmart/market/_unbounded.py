"""Why no portfolio hedges a claim, and what would change that, in words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qmart.base._arrays import Floats
from qmart.core._protocols import Target

_MOST_CAUSES = 2


def warning(side: str, causes: Sequence[str]) -> str:
    """The warning on an infinite bound."""
    unknown = (
        "no portfolio that the quotes allow pays wherever the claim does; cash from rate= "
        "(--rate), with top= and bottom= (--top, --bottom), would bound it"
    )
    return f"the {side} bound is infinite: {'; and '.join(causes[:_MOST_CAUSES]) or unknown}"


def bound_of(claim: str, target: Target) -> str:
    """A target, as an error names it."""
    return f"the {'upper' if target.factor > 0 else 'lower'} bound of {claim}"


def along(names: Iterable[str], direction: Floats, *, is_steep: bool) -> str:
    """The claim grows along a ray: faster than a line, or else where no asset on offer does."""
    moves = [(name, step) for name, step in zip(names, direction, strict=True) if step]
    path = " and ".join(f"{name} {'rises' if step > 0 else 'falls'}" for name, step in moves)
    end, option = ("top", "call") if moves[0][1] > 0 else ("bottom", "put")
    if is_steep:
        return (
            f"the claim outgrows every hedge as {path} to infinity; {end}= (--{end}) would bound it"
        )
    return (
        f"the claim grows as {path} to infinity, and nothing on offer does; {end}= (--{end}) "
        f"would bound it, and so would a {option} with an ask"
    )


def towards(name: str, pole: float, *, from_above: bool) -> str:
    """The claim has a pole."""
    way, end, side = ("falls", "bottom", "above") if from_above else ("rises", "top", "below")
    return (
        f"the claim outgrows every hedge as {name} {way} to {pole:.9g}; a {end}= (--{end}) {side} "
        "that would bound it"
    )


def unpaid(names: Iterable[str], point: Floats) -> str:
    """The claim pays where no asset on offer does."""
    where = ", ".join(f"{name} = {price:.9g}" for name, price in zip(names, point, strict=True))
    return (
        f"the claim pays at or next to {where}, where nothing on offer does; an option that pays "
        "there would bound it, and so would cash from rate= (--rate)"
    )
