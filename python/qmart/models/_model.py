"""What the models share: the choice between a matrix and a generated market."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qmart.base import _machine as machine
from qmart.base._arrays import Floats, Indices
from qmart.base._waiting import counting
from qmart.market._market import Market
from qmart.scenarios._rows import INDEX, Call, Kernel

_MOST_SCENARIOS = 10**12  # hours for each pass, on a large computer
_LARGEST_SHARE = 0.25  # of memory, for a matrix
_SCENARIOS_AT_ONCE = 2**16

_Step = TypeVar("_Step")


class Payoffs(Kernel, ABC):
    """A model's payoffs. Subclasses are frozen dataclasses of numbers, which hash and pickle."""

    width: ClassVar[int] = 256  # scenarios in a tile

    @abstractmethod
    def __call__(self, first: int, count: int) -> Floats:
        """The payoffs in ``count`` consecutive scenarios, by NumPy."""

    @property
    @abstractmethod
    def loop(self) -> Any:
        """The same by Numba, as the C function that the scan calls."""


class Model(Market):
    """A market that a model built, whose claims are functions of arrays even if it is generated."""

    def __init__(
        self,
        payoffs: Floats | Payoffs,
        prices: ArrayLike,
        names: Sequence[str],
        underlyings: Mapping[str, str],
        masses: Callable[[Indices], Floats],
        scenarios: int,
    ) -> None:
        """``masses`` gives the probabilities of some scenarios, up to a common factor."""
        generated = isinstance(payoffs, Payoffs)
        super().__init__(
            payoffs,
            prices,
            names=names,
            underlyings=underlyings,
            probabilities=(
                Call(masses, "probabilities", (INDEX,))
                if generated
                else _probabilities(masses, scenarios)
            ),
            scenarios=scenarios if generated else None,
        )

    def load(self) -> Market:
        market = super().load()
        market._origin = None  # noqa: SLF001 (no claim needs compiling, and one may read arrays)
        return market

    @property
    def probabilities(self) -> Floats | None:
        self._require_readable()  # their sum takes a pass
        return super().probabilities

    def _require_readable(self) -> None:
        if not getattr(self.source, "on_dask", False):  # a cluster may be of any size
            require_scenarios(self._shape[1])


def require_scenarios(scenarios: int) -> None:
    """Refuse to read more of a model's scenarios than one computer could."""
    if scenarios > _MOST_SCENARIOS:
        raise ValueError(
            f"a model may have {_MOST_SCENARIOS:,} scenarios, but this one has {scenarios:,}"
        )


def is_generated(generated: bool | None, assets: int, scenarios: int) -> bool:
    """The user's choice, or else whether the matrix would be large."""
    size = 8 * (assets + 1) * scenarios  # with the probabilities
    if generated is None:
        return size > _LARGEST_SHARE * machine.memory_limit()
    if not isinstance(generated, bool | np.bool_):
        raise ValueError(f"generated must be True, False or None, not {generated!r}")
    if not generated:
        machine.require_memory(size, "with generated=False, this model")
    return bool(generated)


def building(steps: Iterable[_Step], count: int) -> AbstractContextManager[Iterator[_Step]]:
    """The steps of a pass that builds a model, whose progress a terminal shows."""
    return counting("building the model", steps, count)


def in_blocks(scenarios: int) -> AbstractContextManager[Iterator[Indices]]:
    """The scenarios' indices, few enough at a time for temporaries to stay in cache."""
    require_scenarios(scenarios)
    starts = range(0, scenarios, _SCENARIOS_AT_ONCE)
    blocks = (np.arange(start, min(start + _SCENARIOS_AT_ONCE, scenarios)) for start in starts)
    return building(blocks, len(starts))


def _probabilities(masses: Callable[[Indices], Floats], scenarios: int) -> Floats:
    values = np.empty(scenarios)
    with in_blocks(scenarios) as blocks:
        for some in blocks:
            values[some[0] : some[-1] + 1] = masses(some)
    values /= values.sum()
    return values
