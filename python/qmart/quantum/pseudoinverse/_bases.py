"""The choice of the rows to encode.

Independent portfolios of the assets have the same least-squares measure as the assets, and can
have a far smaller kappa. None is chosen from the factorisation of all the scenarios, which would
be the classical answer. That only says what kappa they have.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qmart.quantum.pseudoinverse._butterflies import butterfly_basis
from qmart.quantum.pseudoinverse._sampled_basis import sampled_basis, well_conditioned
from qmart.quantum.pseudoinverse._system import Assets, System

BASES = ("auto", "assets", "sampled", "butterflies")


class AssetBasis(NamedTuple):
    """A system, and the scenarios that were read to find it and the ones tried before it."""

    name: str
    system: System
    reads: int


def bases(assets: Assets, name: str, seed: int) -> Iterator[AssetBasis]:
    """The basis of this name; or for ``"auto"``, the best and then the ones to fall back on."""
    plain, reads = assets.system(), 0
    rng = np.random.default_rng([seed, 1])  # apart from the measurements'
    if name == "assets" or (name == "auto" and well_conditioned(plain)):
        yield AssetBasis("assets", plain, 0)
        return
    found: list[tuple[str, System]] = []
    if name != "sampled":
        hats, reads = butterfly_basis(assets, rng)
        if name == "butterflies" and hats is None:
            raise ValueError(
                "basis='butterflies' needs payoffs that are all piecewise linear in one "
                "underlying, and these are not; basis='sampled' takes any market"
            )
        if hats is not None and (name == "butterflies" or well_conditioned(hats)):
            yield AssetBasis("butterflies", hats, reads)
        elif hats is not None:
            found.append(("butterflies", hats))
    if name != "butterflies":
        system, more = sampled_basis(assets, rng)
        found.append(("sampled", system))
        reads += more
    if name == "auto":
        found.append(("assets", plain))
    for label, system in sorted(found, key=lambda pair: pair[1].kappa):
        yield AssetBasis(label, system, reads)
