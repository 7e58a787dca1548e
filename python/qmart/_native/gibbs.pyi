"""Draws from a Gibbs law; see cpp/game/block_gibbs.h and cpp/game/quantum_gibbs.h.

A logit may be -inf. ``ValueError`` is raised if one is NaN or +inf, or if none is finite.
"""

from qmart.base._arrays import Floats, Indices

class Table:
    """The law ``exp(scale * logits) / Z``. The logits are read in place, so must not change."""

    def __init__(self, logits: Floats, scale: float, threads: int, /) -> None: ...
    @property
    def log_z(self) -> float: ...
    def draw(self, out: Indices, seed: int, first: int, threads: int, /) -> None:
        """Fill ``out`` with the seed's sequence of independent indices, from draw ``first`` on."""

def maximum_budget(size: int, failure: float, /) -> int:
    """The queries after which maximum finding has missed with probability at most ``failure``."""

def draw_quantumly(logits: Floats, size: int, budget: int, seed: int, /) -> tuple[Indices, int]:
    """Draws as a quantum `Play` makes them, and their queries."""
