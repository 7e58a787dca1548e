"""The stochastic iteration for min over columns y, max over rows x of x'Fy; see cpp/game/play.h."""

from typing import overload

from qmart.base._arrays import Floats, Indices

class Features:
    """The rows of ``payoffs`` and then ``claim``, with column k times ``scales[k]``.

    They are read in place, so must not change. ``ValueError`` is raised unless all are finite.
    """

    def __init__(
        self, payoffs: Floats, claim: Floats | None, scales: Floats | None, threads: int, /
    ) -> None: ...
    @property
    def low(self) -> Floats:
        """Each feature's least value."""

    @property
    def high(self) -> Floats:
        """Each feature's largest value."""

    def combine(self, factors: Floats, threads: int, /) -> Floats:
        """``factors @ features``, the same on any number of threads."""

    def draw_lazily(self, path: Floats, seed: int, threads: int, /) -> tuple[Indices, int, int]:
        """A draw from ``exp(path[t] @ features)`` for each t; the proposals; the passes."""

class Matrix:
    """A game's matrix F, which is never built."""

    @overload
    def __init__(self, features: Features, /) -> None:
        """The features themselves: ``Matrix(Features(F, None, None, threads))`` is a dense F."""

    @overload
    def __init__(
        self,
        features: Features,
        starts: Indices,
        indices: Indices,
        factors: Floats,
        offsets: Floats,
        common: Floats | None,
        extra: Floats | None,
        /,
    ) -> None:
        """``F = hstack([(C + common) @ features + offsets[:, None], extra])``.

        C is ``csr_array((factors, indices, starts))``, of shape (rows, features). ``common`` has
        shape (features,) and ``extra`` (rows, a few).
        """

    @property
    def shape(self) -> tuple[int, int]: ...

class Play:
    """One run, with x and y the counts so far.

    A step draws a row from ``exp(row_step * F @ y)`` and a column from
    ``exp(-column_step * x @ F)``. Neither slices nor threads change the draws.
    """

    def __init__(
        self, matrix: Matrix, row_step: float, column_step: float, seed: int, /
    ) -> None: ...
    def sample_quantumly(self, row_budget: int, column_budget: int, /) -> None:
        """Draw by quantum subroutines from now on, with these budgets for maximum finding."""

    def run(self, steps: int, seconds: float, threads: int, /) -> None:
        """Play ``steps`` more steps, or as many as take about ``seconds``."""

    def bracket(self, threads: int, /) -> tuple[float, float]:
        """``min(x @ F)`` and ``max(F @ y)`` for the mean strategies. Takes one pass."""

    def row_counts(self) -> Indices: ...
    def column_counts(self) -> Indices: ...
    @property
    def steps(self) -> int: ...
    @property
    def proposals(self) -> int:
        """The column player's, accepted or not."""

    @property
    def passes(self) -> int:
        """Times that every scenario was read: at a rebuild, or to simulate a quantum draw."""

    @property
    def queries(self) -> int:
        """Spent on the quantum draws of both players."""
