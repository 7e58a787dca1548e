"""Two queries on a state vector; see cpp/statevector/transformation.h."""

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats

def sweep(
    payoffs: Floats,
    weights: Floats | None,
    holdings: NDArray[np.complex128],
    kept: complex,
    shared: Floats,
    threads: int,
) -> NDArray[np.complex128]: ...
