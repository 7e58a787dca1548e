"""Turning what users call a claim into its payoff in each of a market's scenarios."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats, as_floats, as_vector
from qmart.base._labels import Axis
from qmart.base._machine import usable_processors
from qmart.core._protocols import Problem
from qmart.expression._expression import Expression, is_function, parse, weighted_sum
from qmart.market._book import Named, Net, PartlyWritten, is_claim
from qmart.market._claims import Claims, StreamedClaims
from qmart.market._enumerable import Enumerable, require_enumerable
from qmart.scenarios._calls import NAMES_IN_MESSAGE, array_call, some_names
from qmart.scenarios._opening import compiled_row, stored_row
from qmart.scenarios._rows import PAYOFFS, Formula, is_dask, is_mapped, is_stored
from qmart.scenarios._source import summarise
from qmart.scenarios._streamed import StreamedSource
from qmart.scenarios._view import Computed

Claim = str | Callable[..., ArrayLike] | ArrayLike


class Given(NamedTuple):
    """Claims as a user gave them, with expressions parsed and labelled arrays put in order."""

    claims: list[Any]
    labels: list[str]
    many: bool
    axis: Axis


def read_claims(market: Enumerable, claim: Any) -> Given:
    """One claim, or a list of them. What has been read already is passed through."""
    if isinstance(claim, Given):
        return claim
    axis = copy.copy(market.scenario_axis)
    listed, many = _listed(axis.aligned_rows(claim, "claims"))
    names = claim.names if isinstance(claim, Named) else range(len(listed))
    labels = [f"claims[{name!r}]" if many else "claim" for name in names]
    given = [_read(market, axis, *pair) for pair in zip(listed, labels, strict=True)]
    for one, what in zip(given, labels, strict=True):
        if one is None:
            raise ValueError(f"{what} is None; give an array, a callable or an expression")
    return Given(given, labels, many, axis)


def _read(market: Enumerable, axis: Axis, claim: Any, what: str) -> Any:
    if isinstance(claim, Net):
        return _added_up(market, claim)
    return parse(claim) if isinstance(claim, str) else axis.aligned(claim, what)


def _added_up(market: Enumerable, book: Net) -> Any:
    """An array; or a callable, where the market chooses its scenarios to suit the claim."""
    given = read_claims(market, book.claims)
    if market.has_own_grid and any(map(is_function, given.claims)):
        if not all(map(is_function, given.claims)):
            raise ValueError(
                "on options an array holds only for the listed scenarios, so it cannot be netted "
                "with an expression or a callable; write all the claims in one of those ways"
            )
        parts = list(zip(given.claims, given.labels, book.quantities, strict=True))
        written: Any = [(market._on_underlyings(x), q) for x, _, q in parts if not callable(x)]
        names = tuple(market._underlying_rows)
        rows = {name: i for i, name in enumerate(names)}
        calls = [(array_call(x, what, rows), q) for x, what, q in parts if callable(x) and q]
        return PartlyWritten(names, weighted_sum(written), calls)
    bound = bind(market, given, needs_memory="a net of callables or arrays")
    return sum(q * values for q, values in zip(book.quantities, bound.values, strict=True))


def bind(
    market: Enumerable, claim: Any, *, needs_memory: str | None = "this", refine: bool = True
) -> Claims:
    """Evaluate one claim, or a list of them, on ``market``, which may add scenarios to suit them.

    ``needs_memory`` names the work in the refusal of a market that is not in memory. It is ``None``
    for work that sees the scenarios only through the methods of `Claims`.
    """
    require_enumerable(market)
    if needs_memory is not None:
        market._require_in_memory(needs_memory)
    market._require_readable()
    given, labels, many, axis = read_claims(market, claim)
    if not given:
        return no_claims(market)
    asked, market = market, market._refined_for(given) if refine else market
    if needs_memory is not None:  # the claims' scenarios may have taken it past memory
        market._require_in_memory(needs_memory)
    pairs = list(zip(given, labels, strict=True))
    if market.is_streamed and isinstance(source := market.source, StreamedSource):
        rows = [_row(market, source, *pair) for pair in pairs]
        try:
            summary = source.survey(rows, labels, usable_processors())
        except ValueError as error:
            if not (cure := _cure(market)) or "must be" not in str(error):
                raise
            raise ValueError(f"{error}{cure}") from None
        ranges = list(zip(summary.low.tolist(), summary.high.tolist(), strict=True))
        return StreamedClaims(market, asked, given, rows, ranges, many, source=source)
    values, extremes = zip(*(_evaluate(market, axis, *pair) for pair in pairs), strict=True)
    return Claims(market, asked, given, values, extremes, many)


def bind_one(market: Enumerable, claim: Any, work: str, *, in_memory: bool = True) -> Claims:
    """The same for ``work`` that takes no list of claims."""
    claims = bind(market, claim, needs_memory=work if in_memory else None)
    require_one(claims, work)
    return claims


def require_one(problem: Problem, work: str) -> None:
    """Refuse a list of claims."""
    if problem.many:
        raise ValueError(
            f"{work} takes one claim, not a list of {len(problem.ranges)}; "
            "give it one claim at a time"
        )


def no_claims(market: Enumerable) -> Claims:
    """A market alone, for questions about its quotes. Only `NO_CLAIM` applies to it."""
    require_enumerable(market)
    market._require_readable()
    if market.is_streamed and isinstance(source := market.source, StreamedSource):
        source.checked(usable_processors())
        any_row: list[Any] = [Formula.of_row(0)]
        return StreamedClaims(market, market, (), any_row, (), True, source=source)
    return Claims(market, market)


def _listed(claim: Any) -> tuple[list[Any], bool]:
    if isinstance(claim, list | tuple):
        first = claim[0] if claim else None
        many = not claim or is_claim(first)
        return (list(claim), True) if many else ([claim], False)
    if len(getattr(claim, "shape", ())) == 2 and not callable(claim):
        lazy = is_mapped(claim) or is_dask(claim)
        return list(claim if lazy else as_floats(claim, "claims")), True
    return [claim], False


def _row(market: Enumerable, source: StreamedSource, claim: Any, what: str) -> Any:
    """The way to get the claim's payoffs a part at a time."""
    if isinstance(claim, Expression):
        return Formula.of(claim, _variables(market, claim))
    if isinstance(claim, PartlyWritten):
        raise ValueError(
            f"{what} nets a callable, which needs the scenarios in memory; pass market.load(), or "
            "write each claim as an expression"
        )
    if not callable(claim):
        return stored_row(source.whole, claim, what)
    if is_stored(source.whole.payoffs):
        return array_call(claim, what, market._underlying_rows)
    return compiled_row(source.whole, claim, what, market._underlying_rows)


def _evaluate(
    market: Enumerable, axis: Axis, claim: Any, what: str
) -> tuple[Floats, tuple[float, float]]:
    scenarios = market.shape[1]
    label = f"the result of {what}" if callable(claim) else what
    if isinstance(claim, Expression):
        rows = _variables(market, claim)
        values: Any = claim.evaluate({name: market._row(rows[name]) for name in claim.names})
        values = np.broadcast_to(values, scenarios)
    elif callable(claim):
        values = axis.aligned(_call(market, claim, what), label, of_arrays=True)
    else:
        values = claim
    vector = as_vector(values, label, scenarios, "scenario")
    try:
        summary = summarise(vector, what)
    except ValueError as error:
        raise ValueError(
            f"{error}{_where(market, vector)}{_cure(market) * is_function(claim)}"
        ) from None
    return vector, (float(summary.low[0]), float(summary.high[0]))


def _cure(market: Enumerable) -> str:
    return "; bottom= and top= (--bottom, --top) narrow the support" * market.has_own_grid


def _where(market: Enumerable, values: Floats) -> str:
    """The underlyings in the first scenario where ``values`` is not finite."""
    finite = np.isfinite(values)
    if finite.all() or not 0 < len(market.underlyings) <= NAMES_IN_MESSAGE:
        return ""
    k = finite.argmin()
    return f" (there {', '.join(f'{n} = {row[k]:g}' for n, row in market.underlyings.items())})"


def _call(market: Enumerable, claim: Callable[..., Any], what: str) -> Any:
    origin = market._origin
    if origin is not None and isinstance(source := origin.source, StreamedSource):
        row = None
        with suppress(ValueError):  # it may be a function of arrays after all
            row = _row(origin, source, claim, what)
        if row is not None:
            return Computed(source.whole.extended(row), -1)[:]
    call = array_call(claim, what, market._underlying_rows)
    return call(lambda row: market.payoffs if row == PAYOFFS else market._row(row))


def _variables(market: Enumerable, expression: Expression) -> dict[str, int]:
    """The row of each name that ``expression`` may use."""
    known = market._underlying_rows
    if expression.names <= known.keys():
        return known
    uses = Counter(market.names)
    rows = enumerate(market.names)
    known = {name: row for row, name in rows if name.isidentifier() and uses[name] == 1} | known
    if expression.names <= known.keys():
        return known
    summary = market.source.summary
    risky = np.flatnonzero(summary.low < summary.high)
    if len(risky) == 1 and not market.underlyings:
        known.setdefault("S", int(risky[0]))
    for name in sorted(expression.names - known.keys()):
        if uses[name] > 1:
            raise ValueError(f"{expression.text!r} uses {name!r}, which names {uses[name]} assets")
        offer = (
            f"it has {some_names(list(known))}"
            if known
            else "give Market some names= or underlyings=, or pass the claim as an array"
        )
        raise ValueError(f"{expression.text!r} uses {name!r}, which the market lacks; {offer}")
    return known
