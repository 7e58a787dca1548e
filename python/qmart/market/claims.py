"""Turning what users call a claim into its payoff in each of a market's scenarios."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qmart.market.arrays import Floats, Indices, as_floats, as_vector
from qmart.market.errors import SolverError
from qmart.market.expression import Expression, parse
from qmart.market.market import Market, require_market
from qmart.market.measure import Measure, sparse_measure
from qmart.market.source import Shortfall, summarise

Claim = str | Callable[..., ArrayLike] | ArrayLike

_NAMES_IN_MESSAGE = 12


class Target(NamedTuple):
    """``factor`` times a claim: 1 for its upper bound, -1 for its lower, 0 for no claim."""

    claim: int
    factor: float


@dataclass(frozen=True)
class Claims:
    """Claims on the scenarios of a market: all that a solver sees of either.

    Attributes:
        market: The user's market, or its refinement for these claims.
        given: The claims as given, with expressions parsed.
        values: Each one's payoff in every scenario.
        ranges: Each one's least and greatest payoff.
        many: Whether the user passed a list, and so expects one back.
    """

    market: Market
    given: Sequence[object]
    values: Sequence[Floats]
    ranges: Sequence[tuple[float, float]]
    many: bool

    def sample(self, count: int) -> Indices:
        """About ``count`` evenly spaced scenarios, and those in which each asset is extreme."""
        scenarios = self.market.shape[1]
        if scenarios <= 2 * count:
            return np.arange(scenarios)
        spaced = np.linspace(0, scenarios - 1, count).astype(np.int64)
        chosen = np.sort(np.append(spaced, self.market._source.summary.extremes))
        return chosen[np.diff(chosen, prepend=-1) > 0]

    def columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        """The assets' payoffs in these scenarios, with a row for each scenario."""
        return self.market._source.columns(scenarios, threads)

    def costs(self, target: Target, scenarios: Indices) -> Floats:
        """The target's payoff in these scenarios."""
        return target.factor * self.values[target.claim][scenarios]

    def largest(self, target: Target) -> float:
        """The target's greatest payoff."""
        return max(target.factor * end for end in self.ranges[target.claim])

    def scan(
        self, hedges: Sequence[tuple[Floats, Target]], stretches: int, threads: int
    ) -> list[Shortfall]:
        """Where each hedge falls short of its target, in one pass over the payoffs."""
        probes = [(hedge, self.values[claim], factor) for hedge, (claim, factor) in hedges]
        found = self.market._source.scan(probes, self.market._scales, stretches, threads)
        if any(np.isnan(shortfall.absolute) for shortfall in found):
            summarise(self.market.payoffs, "payoffs, changed since the market was made: payoffs")
            raise SolverError("a hedge's payoff overflows; rescale the claim or the assets")
        return found

    def measure(self, scenarios: Indices, weights: Floats) -> Measure:
        """The measure with these atoms."""
        return sparse_measure(scenarios, weights, self.market.shape[1])


def bind(market: Market, claim: Any) -> Claims:
    """Evaluate one claim, or a list of them, on ``market``."""
    require_market(market)
    listed, many = _listed(claim)
    given = [parse(one) if isinstance(one, str) else one for one in listed]
    market = market._refined_for(given)
    found = [
        _evaluate(market, one, f"claims[{i}]" if many else "claim") for i, one in enumerate(given)
    ]
    return Claims(market, given, [pair[0] for pair in found], [pair[1] for pair in found], many)


def no_claims(market: Market) -> Claims:
    """A market alone, for questions about its quotes. Only ``Target(0, 0.0)`` applies to it."""
    require_market(market)
    return Claims(market, (), [market.payoffs[0]], [(0.0, 0.0)], many=False)


def _listed(claim: Any) -> tuple[list[Any], bool]:
    if isinstance(claim, list | tuple):
        first = claim[0] if claim else None
        many = not claim or isinstance(first, str) or _is_function(first) or np.iterable(first)
        return (list(claim), True) if many else ([claim], False)
    if getattr(claim, "ndim", 0) == 2 and not callable(claim):
        return list(as_floats(claim, "claims")), True
    return [claim], False


def _is_function(claim: object) -> bool:
    return isinstance(claim, Expression) or callable(claim)


def _evaluate(market: Market, claim: Any, what: str) -> tuple[Floats, tuple[float, float]]:
    scenarios = market.shape[1]
    if isinstance(claim, Expression):
        values: Any = np.broadcast_to(claim.evaluate(_variables(market, claim)), scenarios)
    elif callable(claim):
        values = _call(market, claim, what)
    elif claim is None:
        raise ValueError(f"{what} is None; give an array, a callable or an expression")
    else:
        values = claim
    label = f"the result of {what}" if callable(claim) else what
    vector = as_vector(values, label, scenarios, "scenario")
    try:
        summary = summarise(vector, what)
    except ValueError as error:
        raise ValueError(f"{error}{_where(market, vector)}") from None
    return vector, (float(summary.low[0]), float(summary.high[0]))


def _where(market: Market, values: Floats) -> str:
    """The underlyings in the first scenario where ``values`` is not finite."""
    finite = np.isfinite(values)
    if finite.all() or not 0 < len(market.underlyings) <= _NAMES_IN_MESSAGE:
        return ""
    k = finite.argmin()
    return f" (there {', '.join(f'{n} = {row[k]:g}' for n, row in market.underlyings.items())})"


def _call(market: Market, claim: Callable[..., Any], what: str) -> Any:
    underlyings = market.underlyings
    if len(underlyings) <= 1:
        return claim(next(iter(underlyings.values()), market.payoffs))
    try:
        parameters = inspect.signature(claim).parameters.values()
    except ValueError:  # a ufunc
        return claim(*underlyings.values())
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return claim(**underlyings)
    if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters):
        return claim(*underlyings.values())
    for parameter in parameters:
        if parameter.name not in underlyings and parameter.default is parameter.empty:
            raise ValueError(
                f"{what} takes {parameter.name!r}, but its parameters must be named after the "
                f"market's underlyings: {_some(list(underlyings))}"
            )
    return claim(**{p.name: underlyings[p.name] for p in parameters if p.name in underlyings})


def _variables(market: Market, expression: Expression) -> dict[str, Floats]:
    known = dict(market.underlyings)
    if expression.names <= known.keys():
        return known
    uses = Counter(market.names)
    rows = zip(market.names, market.payoffs, strict=True)
    known = {name: row for name, row in rows if name.isidentifier() and uses[name] == 1} | known
    summary = market._source.summary
    risky = np.flatnonzero(summary.low < summary.high)
    if len(risky) == 1 and not market.underlyings:
        known.setdefault("S", market.payoffs[risky[0]])
    for name in sorted(expression.names - known.keys()):
        if uses[name] > 1:
            raise ValueError(f"{expression.text!r} uses {name!r}, which names {uses[name]} assets")
        offer = (
            f"it has {_some(list(known))}"
            if known
            else "give Market some names= or underlyings=, or pass the claim as an array"
        )
        raise ValueError(f"{expression.text!r} uses {name!r}, which the market lacks; {offer}")
    return known


def _some(names: list[str]) -> str:
    more = ", ..." if len(names) > _NAMES_IN_MESSAGE else ""
    return ", ".join(names[:_NAMES_IN_MESSAGE]) + more
