"""The options on several underlyings, and what they pay on a grid of joint prices."""

from __future__ import annotations

import copy
import keyword
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.base._machine import require_memory
from qmart.core._quotes import Contract
from qmart.core._results import QuoteChange
from qmart.expression._domain import Domain
from qmart.expression._expression import Expression, is_function, parse
from qmart.market._frictions import Frictions
from qmart.market._market import Market
from qmart.market._terms import Payoffs, Terms
from qmart.market.joint._creases import Creases, creases_of
from qmart.market.joint._lattice import Lattice, lattice_for
from qmart.market.joint._source import JointSource
from qmart.market.options._grid import CASH
from qmart.market.options._market import OptionMarket
from qmart.scenarios._source import ArraySource

_DENSE_ENTRIES = 2**22  # 34 MB; a larger matrix is generated


class JointGrid(Market):
    """All of `JointMarket` that takes no solver."""

    has_own_grid = True

    def __init__(self, chains: Mapping[str, OptionMarket]) -> None:
        require_underlyings(list(chains))
        self._chains = dict(chains)
        listed = [(name, chain, i) for name, chain in chains.items() for i in range(chain.shape[0])]
        # Cash belongs to no underlying, so the same quote of it is one asset.
        labels = [_label(*asset) for asset in listed]
        keys = [
            (label, chain.bid[i], chain.ask[i]) if label == CASH else at
            for at, (label, (_, chain, i)) in enumerate(zip(labels, listed, strict=True))
        ]
        kept = np.sort(list({key: at for at, key in enumerate(keys)}.values()))
        self._origins = [(listed[at][0], listed[at][2]) for at in kept]
        self._names = tuple(labels[at] for at in kept)
        self._bid = np.concatenate([chain.bid for chain in chains.values()])[kept]
        self._ask = np.concatenate([chain.ask for chain in chains.values()])[kept]
        if any(chain._frictions for chain in chains.values()):
            self._frictions = Frictions.joined([x.frictions for x in chains.values()], kept)
        self._terms = Terms.joined([x.payoffs_by_price.terms for x in chains.values()]).only(kept)
        self._underlying_rows = {name: row for row, name in enumerate(chains, len(kept))}
        self._placement: Literal["by size", "memory", "dask"] = "by size"
        self._lay_out(self._lattice_for(()))

    @property
    def chains(self) -> Mapping[str, OptionMarket]:
        """Each underlying's own market, as it was given. Repairing this one does not change it."""
        return MappingProxyType(self._chains)

    @property
    def support(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest price of each underlying that bounds allow for."""
        return {name: chain.support for name, chain in self._chains.items()}

    @property
    def payoffs_by_price(self) -> Payoffs:
        return Payoffs(self._terms, tuple(self._chains))

    @property
    def contracts(self) -> Sequence[Contract]:
        own = {name: chain.contracts for name, chain in self._chains.items()}
        return [
            own[name][i]._replace(underlying=None if own[name][i].kind == CASH else name)
            for name, i in self._origins
        ]

    @property
    def chain_repairs(self) -> tuple[QuoteChange, ...]:
        """The changes that were made to the chains, under this market's rows and names."""
        return tuple(
            replace(change, asset=self._row_of(name, change.asset), name=f"{name} {change.name}")
            for name, chain in self._chains.items()
            for change in chain.repairs
        )

    def underlyings_in(self, scenarios: ArrayLike) -> dict[str, Floats]:
        """Each underlying's price in these scenarios, such as a measure's ``indices``.

        Unlike indexing `underlyings`, this compiles nothing on a generated grid.
        """
        chosen = np.atleast_1d(scenarios)
        if chosen.ndim > 1 or chosen.dtype.kind not in "iu":
            raise ValueError("scenarios must be a list of whole numbers")
        if np.any((chosen < 0) | (chosen >= self._shape[1])):
            raise ValueError(
                f"a scenario is out of range: there are {self._shape[1]:,}; a bound's measure is "
                "on its refined_market, if it has one"
            )
        return self.points_in(chosen.astype(np.int64))

    def load(self) -> Self:
        """This market in memory, along with the scenarios that pricing adds for a claim."""
        return self._on(self._lattice, "memory")

    def on_dask(self) -> Self:
        """This market, with each scan shared among the workers of Dask's scheduler."""
        return self._on(self._lattice, "dask")

    def points_in(self, scenarios: Indices) -> dict[str, Floats]:
        return dict(zip(self._chains, self._lattice.points(scenarios), strict=True))

    @property
    def _domains(self) -> list[Domain]:
        return [chain.domain for chain in self._chains.values()]

    @property
    def is_streamed(self) -> bool:
        if self._placement == "by size":
            return self._shape[0] * self._shape[1] > _DENSE_ENTRIES
        return self._placement == "dask"

    @cached_property
    def source(self) -> ArraySource | JointSource:  # type: ignore[override]
        # Built on first use, since pricing usually moves to a refined grid without reading it.
        if not self.is_streamed:
            return ArraySource(self._terms.payoffs(np.array(self._own_underlyings)))
        source = JointSource(self._lattice, self._terms, self._names, list(self._chains))
        source.on_dask = self._placement == "dask"
        return source

    @cached_property
    def _own_underlyings(self) -> list[Floats]:  # type: ignore[override]
        return list(self._lattice.points(np.arange(self._shape[1])))

    def _find_scales(self) -> Floats:
        grids = [chain.domain.grid(chain.strikes) for chain in self._chains.values()]
        return self._terms.scales(grids, [x.size for x in self._domains], self._bid, self._ask)

    def _lay_out(self, lattice: Lattice) -> None:
        """Take these scenarios, and forget all that was derived from the last ones."""
        self._lattice, self._shape = lattice, (len(self._names), len(lattice))
        if self._placement == "memory":
            require_memory(16 * self._shape[0] * self._shape[1], "the joint grid's payoff matrix")
        for derived in ("source", "_own_underlyings"):
            vars(self).pop(derived, None)

    def _lattice_for(self, claims: Sequence[Creases]) -> Lattice:
        return lattice_for([x.strikes for x in self._chains.values()], self._domains, claims)

    def _on(self, lattice: Lattice, placement: Literal["memory", "dask"] | None = None) -> Self:
        """The same quotes on other scenarios, or kept elsewhere."""
        market = copy.copy(self)
        market._placement = placement or self._placement
        market._lay_out(lattice)
        return market

    def _has_scenarios_of(self, other: JointGrid) -> bool:
        ours, theirs = ((*x._lattice.knots, x._lattice.crossings) for x in (self, other))
        return all(map(np.array_equal, ours, theirs))

    def _row_of(self, underlying: str, asset: int) -> int:
        """Where one of a chain's assets is among this market's."""
        if (underlying, asset) in self._origins:
            return self._origins.index((underlying, asset))
        return self._names.index(CASH)

    def _on_underlyings(self, claim: object) -> object:
        """The claim with cash written as 1."""
        if isinstance(claim, Expression):
            cash = {CASH: parse("1")} if CASH in self._names and CASH not in self._chains else {}
            for name in sorted(claim.names - self._chains.keys() - cash.keys()):
                raise ValueError(
                    f"{claim.text!r} uses {name!r}, which the market lacks; the underlyings are "
                    f"{', '.join(self._chains)}"
                )
            return claim.substituted(cash)
        return claim

    def _creases(self, claim: object) -> Creases:
        return creases_of(self._on_underlyings(claim), list(self._chains))

    def _refined_for(self, claims: Sequence[object]) -> Self:
        creases = [self._creases(claim) for claim in claims if is_function(claim)]
        if not creases:
            return self
        refined = self._on(self._lattice_for(creases))
        if len(creases) == len(claims):
            return refined
        if not refined._has_scenarios_of(self):
            raise ValueError(
                "an array claim fixes the scenarios, but another claim in this call needs others, "
                "at its kinks or along its curve; price the two in separate calls"
            )
        return self

    def is_exact_for(self, claim: object) -> bool:
        return is_function(claim) and self._creases(claim).complete


def require_underlyings(names: Sequence[object]) -> None:
    """Refuse too few underlyings, and a name that an expression could not use."""
    if len(names) < 2:
        raise ValueError(f"a joint market needs two or more underlyings, not {len(names)}")
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise ValueError(
                f"{name!r} cannot name an underlying in a payoff; use letters, digits and _, "
                "starting with a letter"
            )


def _label(underlying: str, chain: OptionMarket, asset: int) -> str:
    carried = asset - len(chain.strikes)
    is_cash = carried >= 0 and chain.carry[carried].kind == CASH
    return CASH if is_cash else f"{underlying} {chain.names[asset]}"
