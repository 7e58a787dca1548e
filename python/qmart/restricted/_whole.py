"""A restricted bound from HiGHS, given every scenario and every constraint at once."""

from __future__ import annotations

from typing import Any

import numpy as np

from qmart.core._settings import Settings
from qmart.restricted._proof import RestrictedProof
from qmart.restricted._region import Position

_TOLERANCE = 1e-10  # the tightest that HiGHS takes
_MAGNIFIED = 1024.0  # its tolerances are absolute, so weights and costs are scaled up


def solve_whole(proof: RestrictedProof, settings: Settings) -> int:
    """Offer ``proof`` what HiGHS finds, and return its pivots.

    The unknowns are the weights and not the density: HiGHS drops small entries, and a tail's
    probabilities are such.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, vstack

    region, market = proof.region, proof.region.market
    exact = market.bid == market.ask
    asks, bids = np.isfinite(market.ask) & ~exact, np.isfinite(market.bid) & ~exact
    scales = market._scales
    rows = region.payoffs * scales[:, None]
    region.passes += 1
    slopes, limits = region.constraints()
    quotes = np.append(market.ask[asks] * scales[asks], -market.bid[bids] * scales[bids])
    unit = float(np.abs(proof.claim) @ region.probabilities) / _MAGNIFIED or 1.0
    options: Any = {
        "primal_feasibility_tolerance": _TOLERANCE,
        "dual_feasibility_tolerance": _TOLERANCE,
        "time_limit": max(settings.seconds_left, 0.0),
    }
    solver: Any = linprog  # its stubs allow neither sparse rows nor an array of bounds
    result = solver(
        -proof.factor * proof.claim / unit,
        A_ub=vstack([csr_array(rows[asks]), csr_array(-rows[bids]), slopes]),
        b_ub=np.append(quotes * _MAGNIFIED, np.zeros(slopes.shape[0])),
        A_eq=rows[exact],
        b_eq=market.ask[exact] * scales[exact] * _MAGNIFIED,
        bounds=limits * _MAGNIFIED,
        method="highs-ds",
        options=options,
    )
    if result.success:
        duals = np.zeros(len(scales))
        bought, sold = np.split(
            np.maximum(-result.ineqlin.marginals[: len(quotes)], 0), [asks.sum()]
        )
        duals[exact] = -result.eqlin.marginals
        duals[asks] += bought
        duals[bids] -= sold
        portfolio = duals * scales * unit
        position = Position(portfolio, proof.claim, proof.factor)
        proof.offer_cover(region.reply(position, proof.negligible(portfolio))[1])
        proof.offer_measure(region.mend(result.x / _MAGNIFIED))
    return int(result.nit)
