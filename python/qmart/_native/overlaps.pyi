"""The quantum simplex method's pass over the payoffs; see cpp/quantum/overlaps.h."""

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats

def fill(
    payoffs: Floats | NDArray[np.float32],
    hedge: Floats,
    claim: Floats,
    factor: float,
    weights: Floats,
    out: Floats,
    threads: int,
    /,
) -> None: ...
