"""A market of the options on several underlyings, with one expiry."""

from __future__ import annotations

import copy
import keyword
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats
from qmart.base._caching import cached_property
from qmart.base._machine import require_memory
from qmart.expression._expression import Expression, parse
from qmart.market._market import Market
from qmart.market.joint import _caveats as caveats
from qmart.market.joint._creases import Creases, creases_of
from qmart.market.joint._lattice import Lattice, lattice_for
from qmart.market.joint._source import JointSource
from qmart.market.joint._terms import Terms
from qmart.market.options._grid import is_function
from qmart.market.options._market import OptionMarket
from qmart.scenarios._source import ArraySource

if TYPE_CHECKING:
    from qmart.core._results import Bound

CASH = "cash"
_DENSE_ENTRIES = 2**22  # 34 MB; a larger matrix is generated


class JointMarket(Market):
    """The assets of several option chains, whose scenarios are the underlyings' joint prices.

    Make one with `qmart.joint_market`, which also checks that the chains belong together.
    """

    _is_fixed = False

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
        self._terms = Terms.of(list(chains.values())).only(kept)
        self._underlying_rows = {name: row for row, name in enumerate(chains, len(kept))}
        self._placement: Literal["by size", "memory", "dask"] = "by size"
        self._lay_out(self._lattice_up_to([chain.support[1] for chain in chains.values()]))

    @property
    def chains(self) -> Mapping[str, OptionMarket]:
        """Each underlying's own market, as it was given: repairing this one does not change it."""
        return MappingProxyType(self._chains)

    @property
    def support(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest price of each underlying that the scenarios allow."""
        return {name: (0.0, top) for name, top in zip(self._chains, self._tops, strict=True)}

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
        return dict(zip(self._chains, self._lattice.points(chosen.astype(np.int64)), strict=True))

    def load(self) -> JointMarket:
        """This market in memory, along with the scenarios that pricing adds for a claim."""
        market = copy.copy(self)
        market._placement = "memory"
        market._lay_out(self._lattice)
        return market

    def on_dask(self) -> JointMarket:
        """This market, with each scan shared among the workers of Dask's scheduler."""
        market = copy.copy(self)
        market._placement = "dask"
        market._lay_out(self._lattice)
        return market

    @property
    def _tops(self) -> list[float]:
        return [float(knots[-1]) for knots in self._lattice.knots]

    @property
    def _streamed(self) -> bool:
        if self._placement == "by size":
            return self._shape[0] * self._shape[1] > _DENSE_ENTRIES
        return self._placement == "dask"

    @cached_property
    def _source(self) -> ArraySource | JointSource:  # type: ignore[override]
        # Built on first use, since pricing usually moves to a refined grid without reading it.
        if not self._streamed:
            return ArraySource(self._terms.payoffs(np.array(self._own_underlyings)))
        source = JointSource(self._lattice, self._terms, self._names, list(self._chains))
        source.on_dask = self._placement == "dask"
        return source

    @cached_property
    def _own_underlyings(self) -> list[Floats]:  # type: ignore[override]
        return list(self._lattice.points(np.arange(self._shape[1])))

    def _lay_out(self, lattice: Lattice) -> None:
        """Take these scenarios, and forget all that was derived from the last ones."""
        self._lattice, self._shape = lattice, (len(self._names), len(lattice))
        if self._placement == "memory":
            require_memory(16 * self._shape[0] * self._shape[1], "the joint grid's payoff matrix")
        self._known_scales = None
        for derived in ("_source", "_own_underlyings"):
            vars(self).pop(derived, None)

    def _lattice_up_to(self, tops: Sequence[float], claims: Sequence[Creases] = ()) -> Lattice:
        pairs = zip(self._chains.values(), tops, strict=True)
        return lattice_for([np.union1d(chain.strikes, (0.0, top)) for chain, top in pairs], claims)

    def _on(self, lattice: Lattice) -> JointMarket:
        """The same quotes on other scenarios."""
        market = copy.copy(self)
        market._lay_out(lattice)
        return market

    def _fixed(self) -> JointMarket:
        """The same market, to which claims add no scenarios."""
        market = copy.copy(self)
        market._is_fixed = True
        return market

    def _row_of(self, underlying: str, asset: int) -> int:
        """Where one of a chain's assets is among this market's."""
        if (underlying, asset) in self._origins:
            return self._origins.index((underlying, asset))
        return self._names.index(CASH)

    def _creases(self, claim: object) -> Creases:
        if isinstance(claim, Expression):
            cash = {CASH: parse("1")} if CASH in self._names and CASH not in self._chains else {}
            for name in sorted(claim.names - self._chains.keys() - cash.keys()):
                raise ValueError(
                    f"{claim.text!r} uses {name!r}, which the market lacks; the underlyings are "
                    f"{', '.join(self._chains)}"
                )
            claim = claim.substituted(cash)
        return creases_of(claim, list(self._chains))

    def _refined_for(self, claims: Sequence[object]) -> Market:
        creases = [self._creases(claim) for claim in claims if is_function(claim)]
        if self._is_fixed or not creases:
            return self
        lattice = self._lattice_up_to(self._tops, creases)
        if len(creases) == len(claims):
            return self._on(lattice)
        if len(lattice) != len(self._lattice):
            raise ValueError(
                "an array claim fixes the scenarios, but another claim in this call needs others, "
                "at its kinks or along its curve; price the two in separate calls"
            )
        return self

    def _warnings(
        self, claim: object, bound: Bound, reprice: Callable[[Market], float]
    ) -> tuple[str, ...]:
        return caveats.about(self, claim, bound, reprice) if is_function(claim) else ()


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
