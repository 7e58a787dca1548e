"""A restricted bound from HiGHS, given every scenario and every constraint at once."""

from __future__ import annotations

import numpy as np

from qmart.core._settings import Settings
from qmart.lp._highs import MAGNIFIED, maximise, scaled_rows, tradable
from qmart.restricted._proof import RestrictedProof


def solve_whole(proof: RestrictedProof, settings: Settings) -> int:
    """Offer ``proof`` what HiGHS finds, and return its pivots.

    The unknowns are the weights and not the density: HiGHS drops small entries, and a tail's
    probabilities are such.
    """
    from scipy.sparse import csr_array, vstack

    region, (claim, factor) = proof.region, proof.target
    _, bid, ask, scales, _ = region.claims.quotes
    region.passes += 1
    (slopes, limits), (low, high) = region.constraints(), scaled_rows(bid, ask, scales * MAGNIFIED)
    zeros, values = np.zeros(slopes.shape[0]), region.values[claim]
    unit = float(np.abs(values) @ region.probabilities) / MAGNIFIED or 1.0
    found = maximise(
        factor * values / unit,
        vstack([csr_array(region.payoffs * scales[:, None]), slopes]),
        (np.append(low, zeros - np.inf), np.append(high, zeros)),
        settings.seconds_left,
        limits and (limits[0] * MAGNIFIED, limits[1] * MAGNIFIED),
    )
    if found.is_optimal:
        portfolio = tradable(found.duals[: len(bid)], bid, ask) * scales * unit
        proof.offer_hedge(portfolio, *region.scan([(portfolio, proof.target)]))
        proof.offer_measure(region.support, region.mend(found.weights / MAGNIFIED))
    return found.pivots
