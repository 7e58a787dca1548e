"""The quantum simplex method (Nannicini), simulated. See docs/quantum-simplex.md."""

from qmart.quantum.simplex.attempt import column_search
from qmart.quantum.simplex.bounds import bounds_at_precision
from qmart.quantum.simplex.results import (
    ColumnSearch,
    Iteration,
    QuantumSimplexCost,
    Queries,
    Readout,
)

__all__ = [
    "ColumnSearch",
    "Iteration",
    "QuantumSimplexCost",
    "Queries",
    "Readout",
    "bounds_at_precision",
    "column_search",
]
