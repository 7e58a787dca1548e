"""Optimistic multiplicative weights on a matrix in [-1, 1]; see cpp/game/optimistic.h."""

from qmart.base._arrays import Floats

def replies(matrix: Floats, row: Floats, column: Floats, threads: int, /) -> tuple[Floats, Floats]:
    """``row @ matrix`` and ``matrix @ column``, in one pass."""

class Optimistic:
    def __init__(self, matrix: Floats, /) -> None: ...
    def run(self, steps: int, seconds: float, threads: int, /) -> None:
        """Play ``steps`` more steps, or as many as take about ``seconds``."""

    def row(self) -> Floats:
        """The row player's best strategy so far."""

    def column(self) -> Floats: ...
    @property
    def steps(self) -> int: ...
