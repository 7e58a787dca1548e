"""The quantum simplex method (Nannicini, arXiv:1910.10649), simulated."""

from qmart.quantum.simplex._attempt import column_search
from qmart.quantum.simplex._bounds import bounds_at_precision
from qmart.quantum.simplex._results import (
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
