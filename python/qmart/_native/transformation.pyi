"""Singular value transformation on a state vector; see cpp/statevector/transformation.h."""

import numpy as np
from numpy.typing import NDArray

from qmart.market.arrays import Floats

def doubles_needed(assets: int, scenarios: int, /) -> int: ...

class Evolution:
    def __init__(
        self,
        payoffs: Floats,
        row_factors: Floats,
        column_weights: Floats | None,
        prices: Floats,
        phases: Floats,
        threads: int,
    ) -> None: ...
    def advance(self, amplitudes: int, /) -> bool: ...
    def output(self) -> Floats: ...
    def state(self) -> NDArray[np.complex128]: ...
