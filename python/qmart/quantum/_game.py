"""The pricing game with a quantum Gibbs sampler over the scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qmart.core._protocols import Target
from qmart.core._results import Bound, Level
from qmart.core._settings import Settings
from qmart.game._bounds import GameCost, play_bounds
from qmart.game._deflated import Deflated
from qmart.game._hedger import Hedger
from qmart.game._multiplicative import MultiplicativeHedger
from qmart.game._newton import NewtonHedger
from qmart.market._claims import Claims
from qmart.quantum._amplification import expected_queries
from qmart.quantum._batch import QuantumSampler
from qmart.quantum._gibbs import simulation_at
from qmart.quantum._search import maximum_budget


@dataclass(frozen=True)
class QuantumGameCost(GameCost):
    """The game's cost, with ``queries`` in its three parts. A query reads one scenario.

    ``seconds`` are the simulation's, not a quantum computer's.

    Attributes:
        maximum_queries: Spent on finding the largest shortfalls.
        amplification_queries: Spent on amplitude amplification, failed attempts included.
        update_queries: Spent on reading each drawn scenario for the hedger.
    """

    maximum_queries: int = 0
    amplification_queries: int = 0
    update_queries: int = 0


def quantum_game_bounds(
    claims: Claims,
    targets: Sequence[Target],
    settings: Settings,
    *,
    hedger: str = "auto",
    level: Level = "sampled",
) -> list[Bound]:
    """A proven bracket for each target, from a game whose draws are quantum measurements."""
    if hedger == "multiplicative":
        return _estimated_bounds(claims, targets, settings, level)
    simulation = simulation_at(level, claims.market.shape[1], settings.threads, "scenarios")
    samplers: list[QuantumSampler] = []

    def make(deflated: Deflated) -> Hedger:
        # Every target starts from the same seed, so its count does not depend on its companions.
        samplers.append(QuantumSampler(simulation, settings.seed))
        return NewtonHedger(deflated, samplers[-1], settings)

    bounds = play_bounds(claims, targets, settings, make, simulated=True)
    return [
        _with_queries(
            bound, s.maximum_queries, s.amplification_queries, s.update_queries, level=level
        )
        for bound, s in zip(bounds, samplers, strict=True)
    ]


def _estimated_bounds(
    claims: Claims, targets: Sequence[Target], settings: Settings, level: Level
) -> list[Bound]:
    """The classical game over every scenario, and what a quantum draw at each step would cost."""
    if level != "sampled":
        raise ValueError(
            f"level={level!r} needs hedger='newton': the multiplicative hedger takes too many "
            "steps to simulate, so its queries are estimated"
        )

    def make(deflated: Deflated) -> Hedger:
        return MultiplicativeHedger(deflated, settings, shortlist=False)

    scenarios = claims.market.shape[1]
    each = maximum_budget(scenarios), round(expected_queries(1 / scenarios)), 1
    return [
        _with_queries(
            bound,
            *(bound.cost.iterations * part for part in each),
            level=level,
            counting="estimated",
        )
        for bound in play_bounds(claims, targets, settings, make, simulated=True)
    ]


def _with_queries(bound: Bound, *parts: int, **labels: Any) -> Bound:
    names = "maximum_queries", "amplification_queries", "update_queries"
    queries: dict[str, Any] = dict(zip(names, parts, strict=True), queries=sum(parts))
    return replace(bound, cost=QuantumGameCost(**vars(bound.cost) | queries | labels))
