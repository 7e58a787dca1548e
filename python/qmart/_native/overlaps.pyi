"""The quantum simplex method's pass over the payoffs; see cpp/quantum/overlaps.h."""

from qmart.market.arrays import Floats, Indices

def above(
    payoffs: Floats,
    hedge: Floats,
    claim: Floats,
    factor: float,
    weights: Floats,
    least: float,
    threads: int,
    /,
) -> tuple[Indices, Floats]: ...
