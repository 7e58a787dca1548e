"""The inner end of a game's bracket: a measure that meets the quotes exactly.

The column player's strategy meets them only on average. A small linear programme reweights the
scenarios that it played, with those of the first measure found so that it always has a solution.
Its hedge is never read.
"""

from __future__ import annotations

from qmart.base._arrays import Indices
from qmart.core._proof import Proof
from qmart.lp._working_set import WorkingSet, solve


class Certificate:
    """Offers ``proof`` the best measure on the scenarios seen so far."""

    def __init__(self, feasible: WorkingSet, proof: Proof) -> None:
        self._working = feasible.narrowed().aimed_at(proof.target)
        self._spare = feasible.scenarios  # in case rounding leaves the first measure's too few
        self._proof = proof

    @property
    def fallback(self) -> str | None:
        """The solver that took over the programme, if ours stalled."""
        return self._working.fallback

    def extend(self, scenarios: Indices) -> None:
        """Take in these distinct scenarios."""
        working, proof = self._working, self._proof
        working.add(scenarios)
        while True:
            solve([working], working.settings)
            status = working.master.status
            if status not in ("infeasible", "stalled"):
                proof.offer_measure(*working.measure())
            if status == "unbounded":
                proof.offer_ray(*working.ray())
            failed = status in ("infeasible", "stalled") or proof.atoms is None
            if status == "running" or not failed:
                return
            if not working.add(self._spare) and not working.fall_back():
                return
