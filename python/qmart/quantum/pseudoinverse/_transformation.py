"""The singular value transformation, described once, and what a back end does with it.

**Matrix.** ``A = portfolios @ payoffs * column_weights``. Here an *asset* is a row of A: one of the
market's, or a portfolio of them. Every row has length 1, so the Frobenius norm is ``sqrt(assets)``.
Write ``B = A / sqrt(assets)``.

**Registers**, most significant first: one phase qubit, asset, scenario. Each is big-endian and
padded with zeros to a power of two, so the state reshapes to ``[phase, asset, scenario]``.

**Unitaries.** Only these columns are fixed. A back end completes each as it likes, and the output
does not depend on how::

    PRICES  |0>       -> sum_i prices[i] |i>                   on the asset register
    NORMS   |0>       -> sum_{i < assets} |i> / sqrt(assets)   on the asset register
    ROWS    |i>|0>    -> |i> sum_k A[i, k] |k>                 for i < assets; any for padding
    CLAIM   |0>       -> sum_k claim[k] |k>                    on the scenario register

The block-encoding is ``U = NORMS^-1 ROWS`` (ROWS acts first), with ``<0, k| U |i, 0> = B[i, k]``.
One use of U or its inverse is one query.

**Phases.** ``TURN(phi, register)`` multiplies an amplitude by ``exp(i phi z r)``. Here z is +1
where the phase qubit is 0 and -1 where it is 1; r is +1 where the register is all zeros, else -1.

**Sequence**, in order of time, from all zeros::

    H on the phase qubit;  PRICES
    for j, phi in enumerate(phases):          # an odd number of them: the degree
        j even:  U,     then TURN(phi, asset)
        j odd:   U^-1,  then TURN(phi, scenario)
    H on the phase qubit

**Output.** The amplitudes ``[0, 0, :scenarios]`` are real, with no global phase left over. With
``B = sum_j s_j u_j v_j'`` they are ``sum_j p(s_j) (u_j . prices) v_j``, where p is
``polynomial.response(phases, .)``. For an `Inversion` that is ``scale * pinv(B) @ prices``. If the
unitaries are real, then before the last H the half with phase qubit 1 is the conjugate of the
other half.

**Overlap.** After a further ``CLAIM^-1``, the amplitude of all zeros is ``claim . output``. The
Hadamard test on that whole circuit, with one more qubit, reads 0 with probability
``(1 + overlap) / 2``.

**Damping** below 1 puts one more qubit after the phase qubit. U then begins by turning it about Y
where the asset register holds the prices, so that an amplitude of ``damping`` stays at 0. Both
registers of a TURN include it. So B is shrunk by that factor in the direction of the prices.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._results import Simulated


class UnrunnableError(ValueError):
    """A back end cannot run this transformation. The message names one that would serve."""


class Layout(NamedTuple):
    """The sizes of a matrix before padding, and the registers that hold it."""

    assets: int
    scenarios: int
    damped: bool = False

    @property
    def asset_qubits(self) -> int:
        return max((self.assets - 1).bit_length(), 1)

    @property
    def scenario_qubits(self) -> int:
        return max((self.scenarios - 1).bit_length(), 1)

    @property
    def qubits(self) -> int:
        """Both registers, the phase qubit and any damping qubit."""
        return 1 + self.damped + self.asset_qubits + self.scenario_qubits


class Stage(NamedTuple):
    """One query, U or its inverse, and then ``TURN(phase, register)``."""

    inverse: bool
    phase: float
    register: Literal["asset", "scenario"]


@dataclass(frozen=True, eq=False)
class Transformation:
    """One run of the sequence that this module describes. Arrays are C-ordered float64.

    Attributes:
        payoffs: Shared with the market and never written.
        portfolios: A row for each asset of A, and a column for each row of ``payoffs``.
        column_weights: ``(scenarios,)``, not negative; ``None`` stands for all ones.
        prices: ``(assets,)``, of length 1: the state that is transformed.
        phases: ``(degree,)``, in order of time.
        damping: Above 0, and 1 for none.
    """

    payoffs: Floats
    portfolios: Floats
    column_weights: Floats | None
    prices: Floats
    phases: Floats
    damping: float = 1.0

    @classmethod
    def of(
        cls, payoffs: Floats, prices: Floats, phases: Floats, column_weights: Floats | None = None
    ) -> Transformation:
        """Normalise the rows, none of which may be zero, and the prices with them."""
        payoffs = np.ascontiguousarray(payoffs, dtype=np.float64)
        weighted = payoffs if column_weights is None else (row * column_weights for row in payoffs)
        factors = 1 / np.array([np.linalg.norm(row) for row in weighted])
        scaled = factors * prices
        state = scaled / np.linalg.norm(scaled)
        return cls(payoffs, np.diag(factors), column_weights, state, phases)

    @property
    def layout(self) -> Layout:
        return Layout(len(self.portfolios), self.payoffs.shape[1], self.damping < 1)

    @property
    def degree(self) -> int:
        """The polynomial's degree, which is the number of queries."""
        return len(self.phases)

    def row(self, asset: int) -> Floats:
        """A new array with that row of A, without padding."""
        row: Floats = self.portfolios[asset] @ self.payoffs
        if self.column_weights is not None:
            row *= self.column_weights
        return row

    def steps(self) -> Iterator[Stage]:
        """The loop of the sequence."""
        for j, phase in enumerate(self.phases.tolist()):
            yield Stage(True, phase, "scenario") if j % 2 else Stage(False, phase, "asset")


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one run left in the state. Nothing here is sampled.

    Attributes:
        amplitudes: The output, ``(scenarios,)`` float64. Its squared length is the probability
            that the phase qubit and the asset register both read 0.
        overlap: The amplitude that the Hadamard test measures; ``None`` without a claim.
        seconds: The time spent evolving the state, without compiling or setting up.
        gates: The gates of one run with ``CLAIM^-1``, counted; ``None`` if there is no circuit.
        state_error: The greatest distance of a row's or the claim's state, as prepared, from the
            one asked for. It is 0 unless states are compressed.
        passes: Made over the payoffs.
    """

    amplitudes: Floats
    overlap: float | None
    seconds: float
    gates: int | None = None
    state_error: float = 0.0
    passes: int = 1


def unwatched(share: float) -> None:
    """The ``watch`` of a run that nobody follows."""


class Backend(Protocol):
    """A simulator. The module ``<name>_backend`` of this package is one, by having these names."""

    @property
    def LEVEL(self) -> Simulated:  # noqa: N802 (a module's constant)
        """How it simulates."""

    def memory(self, layout: Layout) -> int:
        """The most bytes that `run` allocates."""

    def precision(self, layout: Layout, degree: int) -> float:
        """The rounding error to expect in the output, as a length, and so in the overlap."""

    def run(
        self,
        transformation: Transformation,
        claim: Floats | None = None,
        *,
        tolerance: float = 0.0,
        threads: int = 1,
        watch: Callable[[float], None] = unwatched,
    ) -> Outcome:
        """Run the sequence.

        Args:
            transformation: What to run.
            claim: ``(scenarios,)``, of length 1, with the column weights already in it.
            tolerance: The greatest ``state_error`` allowed. 0 asks for rounding error only.
            threads: For the simulator's kernels.
            watch: Told the share of the run that is done, which rises to 1. It may raise.

        Raises:
            UnrunnableError: It cannot be run here.
        """
