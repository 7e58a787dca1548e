"""The quantum simplex method (Nannicini), at the sampled level. See docs/quantum-simplex.md."""

from qmart.quantum.simplex.bounds import bounds_at_precision, quantum_simplex_bounds
from qmart.quantum.simplex.results import Iteration, QuantumSimplexCost, Queries, Readout

__all__ = [
    "Iteration",
    "QuantumSimplexCost",
    "Queries",
    "Readout",
    "bounds_at_precision",
    "quantum_simplex_bounds",
]
