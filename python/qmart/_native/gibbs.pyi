"""The Gibbs law exp(logits) / Z; see cpp/game/gibbs.h.

A logit may be -inf. ``ValueError`` is raised if one is NaN or +inf, or if none is finite.
"""

from qmart.market.arrays import Floats, Indices

STREAM: int  # draws that share one stream of random numbers

def softmax(logits: Floats, threads: int, /) -> tuple[Floats, float]:
    """The probabilities, and log Z."""

class Table:
    def __init__(self, logits: Floats, threads: int, /) -> None: ...
    @property
    def log_z(self) -> float: ...
    @property
    def top(self) -> float:
        """The largest logit."""

    def draw(self, size: int, seed: int, first_stream: int, threads: int, /) -> Indices:
        """Independent indices. A slice from draw ``n * STREAM`` on has ``first_stream = n``."""
