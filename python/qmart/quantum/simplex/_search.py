"""A walk, and the proof that decides when it may stop.

A verdict of "optimal" is only as good as ``epsilon``, and may be a miss. So the basis's hedge and
measure go to the independent check, and while their bracket is too wide ``epsilon`` is halved.

The check lets a measure miss the quotes by a little. Where assets are nearly redundant, that little
can move the bound a lot. So such a measure is put in doubt, and used only if the walk finds that
the quotes have none that is exact.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._tolerances import EXACT_SUM, QUANTUM_SIMPLEX_CLOSED_GAP, REPRICING
from qmart.core._proof import Proof, may_be_rounding, reprices, strong_arbitrage
from qmart.core._protocols import NO_CLAIM, Target
from qmart.core._results import End
from qmart.core._settings import Settings
from qmart.lp._highs import tradable
from qmart.quantum.simplex._programme import Objective
from qmart.quantum.simplex._readout import read_out
from qmart.quantum.simplex._results import Readout
from qmart.quantum.simplex._vertex import Vertex
from qmart.quantum.simplex._walk import Precision, Walk

DEFAULT_RTOL = 1e-3
# The perturbation of the quotes, and the factor by which it falls when it has misled the walk.
# It starts large, because FindRow must resolve it to settle a tie, at a cost of its inverse.
MARGIN, _LEAST_MARGIN, _MARGIN_FACTOR = 1e-4, 1e-12, 1 / 8

# IsOptimal and FindColumn each miss 1 time in 100, so this many verdicts are wrong 2 times in 10^7.
_LAST_VERDICTS = 4
_MOST_BARRED = 32
_NO_POSITION = 1e-15  # as a share of the largest
# A guard against a walk that rounding keeps from ending. A chain takes about 1, a basket 15.
_MOST_ITERATIONS_PER_ROW = 500


class ProvenWalk:
    """One target's bound; or, for `NO_CLAIM`, a first martingale measure."""

    def __init__(
        self, vertex: Vertex, target: Target, finest: Precision, rule: str, settings: Settings
    ) -> None:
        self.settings, self.claims = settings, vertex.programme.claims
        self.proof = Proof(self.claims, target)
        self.end: End | None = None
        # Every target starts from the same seed, so its result does not depend on its companions.
        rng = np.random.default_rng([settings.seed, target != NO_CLAIM])
        objective = Objective(vertex.programme, target)
        self.walk = Walk(vertex.perturbed(rng), objective, finest, rule, rng, self._is_ray)
        self._last_verdicts, self._least_epsilon, self._least_tried = 0, np.inf, np.inf
        self._certified: Vertex | None = None
        self._best_basis = vertex.basis
        self._inexact: Literal["unseen", "doubted", "accepted"] = "unseen"
        self._offer_measure()
        if self._proven():
            self.end = "met"

    def advance(self) -> None:
        """One iteration, which may set ``end``.

        Raises:
            ArbitrageError: Phase one has ended at a verified arbitrage.
        """
        walk, epsilon = self.walk, self.walk.epsilon
        if self.settings.seconds_left <= 0:
            self._stop("time")
        elif len(walk.trace) >= _MOST_ITERATIONS_PER_ROW * len(walk.vertex.values):
            self._stop("steps")
        elif (outcome := walk.iterate()) == "optimal" or len(walk.barred) > _MOST_BARRED:
            # A proof takes a pass, and seldom closes at an epsilon where it has failed before.
            if walk.epsilon <= self._least_epsilon:
                self._least_epsilon = walk.epsilon
                self._certify()
            self._last_verdicts += walk.epsilon == walk.finest.epsilon
            walk.epsilon = max(walk.epsilon / 2, walk.finest.epsilon)
            walk.barred.clear()
            if self._last_verdicts >= _LAST_VERDICTS:
                self.end = "precision"
        elif outcome == "pivot":
            self._last_verdicts = 0
            if self.proof.target == NO_CLAIM and walk.vertex.feasible:
                self._offer_measure()
            elif walk.vertex.feasible and walk.epsilon < min(epsilon, self._least_tried):
                self._least_tried = walk.epsilon  # a rule may refine it without any verdict
                self._certify()
        if self._proven():
            self.end = "met"
        elif self.end in ("steps", "precision") and self._inexact == "doubted":
            self._accept_inexact()

    def readout(self) -> Readout | None:
        """The basis of the proof's measure through the linear solver, if the bound is finite."""
        if self.end != "met" or self.proof.hedge is None:
            return None
        walk, rtol = self.walk, self.settings.rtol
        rtol = DEFAULT_RTOL if rtol is None else rtol
        return read_out(self._best_basis, walk.objective, rtol, walk.rng)

    def _stop(self, end: End) -> None:
        self._certify()
        self.end = end

    def _proven(self) -> bool:
        return self.proof.settles(QUANTUM_SIMPLEX_CLOSED_GAP, self.settings, DEFAULT_RTOL)

    def _certify(self) -> None:
        """Offer the basis's measure and hedge; in phase one, see if its hedge is an arbitrage."""
        walk, quotes = self.walk, self.claims.quotes
        if walk.vertex is self._certified:
            return
        vertex = self._certified = walk.vertex
        programme, duals = vertex.programme, walk.duals()
        duals[np.abs(duals) < _NO_POSITION * np.abs(duals).max()] = 0.0
        duals = tradable(duals, programme.bid, programme.ask)
        target = self.proof.target if vertex.feasible else NO_CLAIM
        portfolio = programme.portfolio(duals) * (walk.objective.unit if vertex.feasible else 1.0)
        (shortfall,) = self.claims.scan([(portfolio, target)], 1)
        walk.checks += 1
        if vertex.feasible:
            self.proof.offer_hedge(portfolio, shortfall)
            self._offer_measure()
        elif trade := strong_arbitrage(self.claims, portfolio, shortfall):
            rounded = self._inexact == "unseen" and may_be_rounding(quotes, trade)
            if self._inexact != "doubted" and not rounded:
                raise self.claims.refusal(trade)
            self._accept_inexact()
        elif vertex.margin > _LEAST_MARGIN and quotes.cost(portfolio) > -vertex.misfit / 2:
            self._restart()  # the trade's profit is the misfit, unless the perturbation made that
        elif walk.epsilon == walk.finest.epsilon:
            # Quotes that are out by no more than rounding still have a measure.
            self._offer_atoms(*vertex.measure())

    def _offer_measure(self) -> None:
        """Take away the perturbation. If that spoils the measure, walk on from the true vertex."""
        vertex = self.walk.vertex
        atoms = Vertex.at(vertex.programme, vertex.basis, vertex.margin).measure()
        if not self._offer_atoms(*atoms) and vertex.feasible:
            self._offer_atoms(*vertex.measure())
            if vertex.margin > _LEAST_MARGIN:
                self._restart()

    def _offer_atoms(self, scenarios: Indices, weights: Floats) -> bool:
        """Whether they make a measure that may be used."""
        tolerance = REPRICING if self._inexact == "accepted" else EXACT_SUM
        if not reprices(self.claims, scenarios, weights, tolerance):
            if self._inexact == "unseen" and reprices(self.claims, scenarios, weights):
                self._inexact = "doubted"
            return False
        before = self.proof.primal
        self.proof.offer_measure(scenarios, weights)
        if self.proof.primal > before:
            self._best_basis = self.walk.vertex.basis
        return True

    def _accept_inexact(self) -> None:
        """Walk on with a perturbation that is large enough to hide the quotes' rounding."""
        self._inexact, self.end = "accepted", None
        self._restart(MARGIN)
        self._offer_measure()

    def _restart(self, margin: float | None = None) -> None:
        """Return to the true quotes at the same basis, and perturb them anew: by default, less."""
        walk = self.walk
        margin = margin or max(walk.vertex.margin * _MARGIN_FACTOR, _LEAST_MARGIN)
        walk.vertex = Vertex.at(walk.vertex.programme, walk.vertex.basis, margin).perturbed(
            walk.rng
        )
        self._last_verdicts = 0

    def _is_ray(self, scenarios: Indices, weights: Floats) -> bool:
        self.proof.offer_ray(scenarios, weights)
        return self.proof.primal == np.inf
