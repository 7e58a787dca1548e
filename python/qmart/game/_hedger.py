"""What the search for a bound asks of the player who hedges."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

from qmart.base._arrays import Floats, Indices
from qmart.core._protocols import Shortfall


class Hedger(Protocol):
    """Plays for one target, a game or a round at a time.

    Attributes:
        most_steps: After which it gives up, unless there is a time limit.
        hedge: Its best portfolio. It is a new array whenever it changes.
        cost: What the hedger takes that to prove.
        shortfall: Where the hedge falls short, if the hedger has scanned for that itself.
        played: Distinct scenarios that its opponent has lately chosen.
        stalled: Whether it can do no better.
        steps: Taken so far; likewise ``games``, and the sampler's ``proposals``.
        passes: Made to play; ``checks`` are those that it made only to fill in ``shortfall``.
    """

    most_steps: int
    hedge: Floats
    cost: float
    shortfall: Shortfall | None
    played: Indices
    stalled: bool
    steps: int
    games: int
    proposals: int
    passes: int
    checks: int

    def play(self, most_steps: float) -> Iterator[None]:
        """Play one game or round, pausing now and then, and take its result."""

    def correct(self, cost: float) -> None:
        """Learn that the hedge proves only ``cost``."""

    def simpler(self) -> Floats | None:
        """A portfolio of fewer assets that may be about as good, if it knows one."""
