"""Independent draws from a Gibbs law."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qmart._native.gibbs import Table
from qmart.base._arrays import Indices, as_floats, spell
from qmart.base._parameters import whole
from qmart.base._threads import keeps_to_threads
from qmart.core._settings import Settings

_SLICE = 2**21  # Ctrl-C is noticed between slices


@keeps_to_threads
def gibbs_sample(
    logits: ArrayLike, size: int, seed: int | None = 0, *, threads: int | None = None
) -> Indices:
    """``size`` independent indices, each ``k`` with probability ``exp(logits[k]) / Z``.

    Use it when the weights are known by their logarithms, which may be far too large or too small
    to exponentiate. It is the draw that each player makes in a step of a stochastic game.

    Draw number i depends only on the logits and the seed, so a smaller ``size`` gives the first
    draws of a larger one.

    Args:
        logits: A vector. An index whose logit is ``-inf`` is never drawn.
        size: The number of draws.
        seed: Chooses the random numbers.
        threads: The most threads to use. It never changes the result.

    Raises:
        ValueError: A logit is NaN or ``+inf``, or none is finite.

    Example:
        >>> import numpy as np, qmart
        >>> draws = qmart.gibbs_sample([1e4, -np.inf, 1e4 + np.log(3)], 100_000)
        >>> (np.bincount(draws) / len(draws)).round(2)
        array([0.25, 0.  , 0.75])
    """
    settings = Settings.checked(seed=seed, threads=threads)
    size = whole(size, "size", least=0)
    vector = as_floats(logits, "logits")
    if vector.ndim != 1 or vector.size == 0:
        raise ValueError(f"logits has shape {vector.shape}, but must be a vector with entries")
    vector = np.require(vector, requirements=["C", "A"])
    try:
        table = Table(vector, 1.0, settings.threads)
    except ValueError:
        k = int(np.argmin(vector < np.inf))
        if vector[k] == -np.inf:
            raise ValueError("every logit is -inf, so there is nothing to draw") from None
        raise ValueError(f"logits[{k}] is {spell(vector[k])}; it must be finite or -inf") from None
    try:
        draws = np.empty(size, dtype=np.int64)
    except (ValueError, MemoryError):
        raise MemoryError(f"size={size} is more draws than fit in memory") from None
    for start in range(0, size, _SLICE):
        table.draw(draws[start : start + _SLICE], settings.seed, start, settings.threads)
    return draws
