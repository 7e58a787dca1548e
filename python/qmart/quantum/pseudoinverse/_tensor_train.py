"""A vector of ``2^n`` entries as a product of ``n`` small matrices, one per bit of the index.

Sampled on a uniform grid, an exponential has rank 1, a call on it rank 3, and their
Gaussian-weighted forms rank 8 or less to single precision, however fine the grid. The structure is
found from the numbers alone, so it does not matter what built them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats

# Columns that the sketch has beyond the rank sought, so that it misses next to nothing.
_OVERSAMPLING = 12
_ENTRIES_AT_ONCE = 1 << 16  # keeps the residual in cache


@dataclass(frozen=True)
class TensorTrain:
    """A unit vector whose entry ``k`` is the product over ``j`` of ``cores[j][:, bit j of k, :]``.

    Attributes:
        cores: Of shape (left rank, 2, right rank), most significant bit first. Each is an isometry
            from its right index to the other two, so it extends to a gate.
        error: The distance from the unit vector that was compressed, measured entry by entry.
    """

    cores: tuple[Floats, ...]
    error: float

    @property
    def rank(self) -> int:
        """The largest size of a matrix in the product."""
        return max(int(core.shape[0]) for core in self.cores)


def compress(vector: Floats, bits: int, tolerance: float, most_rank: int) -> TensorTrain:
    """The direction of ``vector``, padded with zeros to ``2^bits`` entries, as a tensor train.

    Ranks are the least that keep the error within ``tolerance``, but none passes ``most_rank``: if
    that binds, the train's ``error`` is larger. The work is a few passes over the vector.

    >>> compress(np.exp(np.linspace(-1, 1, 2**12)), 12, 1e-9, most_rank=8).rank
    1
    """
    if not 1 <= len(vector) <= 1 << bits or bits < 1:
        raise ValueError(f"{bits} bits cannot index {len(vector)} entries")
    peak = max(vector.max(), -vector.min())
    if not 0 < peak < math.inf:
        raise ValueError("the vector must be finite and not all zero")
    unit = np.zeros(1 << bits)
    np.divide(vector, peak, out=unit[: len(vector)])  # so that no square overflows
    unit /= np.linalg.norm(unit)

    # Cutting the middle bond first leaves two factors of about the square root of the size.
    high = bits // 2
    square = unit.reshape(1 << high, -1)
    left, right = _factorise(square, most_rank + _OVERSAMPLING)
    allowance = tolerance / math.sqrt(bits)  # the cuts' errors are orthogonal to each other
    head, carry = _sweep(left.reshape(1, -1), high, allowance, most_rank)
    tail, carry = _sweep(carry @ right, bits - high, allowance, most_rank)
    tail[-1] *= np.sign(carry)
    error = _distance(square, contract(head)[0], contract(tail)[:, :, 0])
    return TensorTrain((*head, *tail), error)


def contract(cores: Sequence[Floats]) -> Floats:
    """Neighbouring cores as one, of shape (left rank, ``2^len(cores)``, right rank)."""
    product = cores[0] if cores else np.ones((1, 1, 1))
    for core in cores[1:]:
        product = np.tensordot(product, core, axes=1).reshape(len(product), -1, core.shape[2])
    return product


def _factorise(matrix: Floats, rank: int) -> tuple[Floats, Floats]:
    """``left @ right`` is near ``matrix``, and ``right`` has at most ``rank`` orthonormal rows."""
    # The seed is fixed because the same market must give the same circuit.
    sketch = np.random.default_rng(0).standard_normal((rank, len(matrix))) @ matrix
    basis = np.linalg.qr(sketch.T).Q
    return matrix @ basis, basis.T


def _sweep(
    rest: Floats, bits: int, allowance: float, most_rank: int
) -> tuple[list[Floats], Floats]:
    """Split ``bits`` leading bits off the columns of ``rest``: their cores, and the remainder."""
    cores = []
    for _ in range(bits):
        left, values, right = np.linalg.svd(rest.reshape(2 * len(rest), -1), full_matrices=False)
        tails = np.sqrt(np.cumsum(values[::-1] ** 2))
        rank = min(max(int(np.count_nonzero(tails > allowance)), 1), most_rank)
        cores.append(left[:, :rank].reshape(len(rest), 2, rank))
        rest = values[:rank, None] * right[:rank]
    return cores, rest


def _distance(matrix: Floats, left: Floats, right: Floats) -> float:
    """The Frobenius norm of ``matrix - left @ right``. Norms alone would lose half the digits."""
    step = max(_ENTRIES_AT_ONCE // matrix.shape[1], 1)
    total = 0.0
    for start in range(0, len(matrix), step):
        residual = left[start : start + step] @ right
        residual -= matrix[start : start + step]
        total += float(np.einsum("ij,ij->", residual, residual))
    return math.sqrt(total)
