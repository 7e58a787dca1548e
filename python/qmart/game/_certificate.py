"""The primal bound of a game's bracket: a measure that meets the quotes exactly.

The column player's strategy meets them only on average. A small linear programme reweights the
scenarios that it played, with those of the first measure found so that it always has a solution.
Its hedge is never read.
"""

from __future__ import annotations

from qmart.base._arrays import Indices
from qmart.core._proof import Proof
from qmart.core._results import End
from qmart.core._settings import Settings
from qmart.lp._generate import Goal, generate
from qmart.lp._working_set import WorkingSet


class Certificate(Goal):
    """Offers ``proof`` the best measure on the scenarios seen so far. It scans for nothing."""

    def __init__(self, feasible: WorkingSet, proof: Proof) -> None:
        super().__init__(feasible.narrowed().aimed_at(proof.target))
        self._spare = feasible.keys  # in case rounding leaves the first measure's too few
        self._proof = proof

    def extend(self, scenarios: Indices, settings: Settings) -> None:
        """Take in these distinct scenarios."""
        self.working.add(scenarios)
        self.end = None
        generate([self], settings)

    def probe(self) -> None:
        if (status := self.working.master.status) not in ("infeasible", "stalled"):
            self._proof.offer_measure(*self.working.measure())
        if status == "unbounded":
            self._proof.offer_ray(*self.working.ray())

    def is_met(self) -> bool:
        solved = self.working.master.status in ("optimal", "unbounded")
        return solved and self._proof.atoms is not None

    def recover(self) -> End | None:
        return None if self.working.add(self._spare) else super().recover()
