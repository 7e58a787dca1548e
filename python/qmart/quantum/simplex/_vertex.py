"""A basis with the values of its variables, and the moves between neighbouring ones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.quantum.simplex._basis import Basis
from qmart.quantum.simplex._programme import Programme
from qmart.quantum.simplex._subroutines import Edge

# An entry below this share of its vector's largest is rounding error.
_ZERO_ENTRY = 1e-13
# A variable is at its limit when it is within this share of the margin from it.
_AT_LIMIT = 1 / 64


class Entering(NamedTuple):
    """A variable that leaves ``start`` in the direction ``sign``, and may go as far as ``span``."""

    variable: int
    column: Floats
    start: float
    sign: float
    span: float
    edge: Edge


@dataclass(frozen=True, eq=False)
class Vertex:
    """``values`` solve the basis for quotes that are perturbed by about ``margin``.

    A variable may pass its limit by half the margin. One that reaches its limit is set a random
    margin inside it, so that no tie survives and the next step has positive length.
    """

    programme: Programme
    basis: Basis
    values: Floats
    margin: float

    @classmethod
    def at(cls, programme: Programme, basis: Basis, margin: float) -> Vertex:
        """The vertex for the true quotes."""
        values = basis.solve(basis.quotes)
        residual = basis.quotes - values[: len(basis.scenarios)] @ basis.columns
        residual[basis.loose] += values[len(basis.scenarios) :]
        return cls(programme, basis, values + basis.solve(residual), margin)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        count, loose = len(self.basis.scenarios), self.basis.loose
        return (
            np.concatenate([np.zeros(count), self.programme.bid[loose]]),
            np.concatenate([np.full(count, np.inf), self.programme.ask[loose]]),
        )

    @cached_property
    def violations(self) -> Floats:
        """1 for a variable that must rise to meet its limits, -1 for one that must fall."""
        low, high = self.limits
        below, above = low - self.values > self.margin / 2, self.values - high > self.margin / 2
        return below.astype(np.float64) - above

    @property
    def feasible(self) -> bool:
        return not self.violations.any()

    @property
    def misfit(self) -> float:
        return float(np.abs(np.clip(self.values, *self.limits) - self.values).sum())

    @cached_property
    def freedom(self) -> Floats:
        """For each asset, the way in which its value may leave its quote; 0 if it may not."""
        programme, tight = self.programme, self.basis.tight
        quotes = self.basis.quotes[tight]
        ways = np.zeros(len(self.values))
        ways[tight] = (quotes < programme.ask[tight]) * 1.0 - (quotes > programme.bid[tight])
        return ways

    def measure(self) -> tuple[Indices, Floats]:
        """The scenarios and their Arrow prices."""
        scenarios = self.basis.scenarios
        return self._atoms(scenarios, self.values[: len(scenarios)])

    def ray(self, entering: Entering) -> tuple[Indices, Floats]:
        """The Arrow prices that are added for each unit of the entering variable."""
        scenarios = self.basis.scenarios
        rates = entering.edge.rates[: len(scenarios)]
        if entering.variable < self.programme.scenarios:
            scenarios, rates = np.append(scenarios, entering.variable), np.append(rates, 1.0)
        return self._atoms(scenarios, rates)

    def entering(self, variable: int) -> Entering:
        """The edge along which a scenario's weight rises, or an asset's value leaves its quote."""
        programme, row = self.programme, variable - self.programme.scenarios
        if row < 0:
            column, start, sign, span = programme.columns(np.array([variable]))[0], 0.0, 1.0, np.inf
        else:
            column = np.where(np.arange(len(self.values)) == row, -1.0, 0.0)
            start, sign = self.basis.quotes[row], self.freedom[row]
            span = programme.ask[row] - programme.bid[row]
        # A variable outside its limits is free to go further out, and stops when it meets them.
        low, high = self.limits
        below, above = self.violations > 0, self.violations < 0
        edge = Edge(
            self.values,
            np.where(below, -np.inf, np.where(above, high, low)),
            np.where(above, np.inf, np.where(below, low, high)),
            -sign * self.basis.solve(column),
        )
        return Entering(variable, column, start, sign, span, edge)

    def moved(self, entering: Entering, row: int | None) -> Vertex | None:
        """The vertex where ``row`` blocks, or where the entering value meets its other quote.

        It is ``None`` if some variable would pass its limit on the way.
        """
        edge, step = entering.edge, entering.span
        if row is not None:
            if abs(edge.rates[row]) <= _ZERO_ENTRY * np.abs(edge.rates).max():
                return None
            step = max(edge.room(edge.values, edge.rates)[row], 0.0) / abs(edge.rates[row])
        if step == np.inf or step > entering.span + self.margin / 2:
            return None
        values = edge.values + step * edge.rates
        allowed = self.margin / 2 + _ZERO_ENTRY * step * np.abs(edge.rates).max()
        if np.any(np.maximum(edge.low - values, values - edge.high) > allowed):
            return None
        values = np.clip(values, edge.low, edge.high)
        if row is not None:
            return self._exchanged(entering, row, values, entering.start + entering.sign * step)
        asset, quotes = entering.variable - self.programme.scenarios, self.basis.quotes.copy()
        quotes[asset] = (self.programme.ask if entering.sign > 0 else self.programme.bid)[asset]
        return replace(self, basis=replace(self.basis, quotes=quotes), values=values)

    def perturbed(self, rng: np.random.Generator) -> Vertex:
        """The same basis, with no variable at a limit that it has room to leave."""
        low, high = self.limits
        inside = np.minimum(self.margin * (1 + rng.random(len(low))), (high - low) / 2)
        sound, near = self.violations == 0, _AT_LIMIT * self.margin
        values = np.where(sound & (self.values < low + near), low + inside, self.values)
        return replace(self, values=np.where(sound & (values > high - near), high - inside, values))

    def _exchanged(self, entering: Entering, row: int, values: Floats, value: float) -> Vertex:
        basis, edge = self.basis, entering.edge
        scenarios, columns, tight, loose = basis.scenarios, basis.columns, basis.tight, basis.loose
        quotes, values = basis.quotes.copy(), np.delete(values, row)
        if (place := row - len(scenarios)) < 0:
            scenarios, columns = np.delete(scenarios, row), np.delete(columns, row, axis=0)
        else:
            quotes[loose[place]] = (edge.high if edge.rates[row] > 0 else edge.low)[row]
            tight, loose = np.append(tight, loose[place]), np.delete(loose, place)
        if (asset := entering.variable - self.programme.scenarios) < 0:
            values = np.insert(values, len(scenarios), value)
            scenarios = np.append(scenarios, entering.variable)
            columns = np.vstack([columns, entering.column])
        else:
            quotes[asset] = 0.0
            tight, loose = tight[tight != asset], np.append(loose, asset)
            values = np.append(values, value)
        return replace(self, basis=Basis(scenarios, columns, tight, loose, quotes), values=values)

    def _atoms(self, scenarios: Indices, amounts: Floats) -> tuple[Indices, Floats]:
        kept = amounts > _ZERO_ENTRY * amounts.max(initial=0.0)
        return scenarios[kept], amounts[kept] / self.programme.lengths[scenarios[kept]]
