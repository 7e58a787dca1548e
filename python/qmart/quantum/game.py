"""The pricing game with a quantum Gibbs sampler over the scenarios, at the sampled level.

That sampler has the law of the classical one, so the classical engine draws the scenarios, and the
quantum subroutines are played beside it for their cost. See docs/quantum-game.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qmart._native.gibbs_queries import Counter
from qmart.game.bounds import GameCost, play_bounds
from qmart.market.claims import Claims, Target
from qmart.market.results import Bound
from qmart.market.settings import Settings
from qmart.quantum.search import maximum_budget


@dataclass(frozen=True)
class QuantumGameCost(GameCost):
    """The game's cost, with ``queries`` in its three parts. A query reads one scenario.

    ``seconds``, ``passes`` and ``proposals`` are the simulation's, not a quantum computer's.

    Attributes:
        maximum_queries: Spent on finding the largest logit, a fixed budget at each step.
        amplification_queries: Spent on amplitude amplification, failed attempts included. The
            success probability behind them is that of the sampler's latest table.
        update_queries: Spent on reading each drawn scenario, to update the hedger's weights.
    """

    maximum_queries: int = 0
    amplification_queries: int = 0
    update_queries: int = 0


def quantum_game_bounds(
    claims: Claims, targets: Sequence[Target], settings: Settings
) -> list[Bound]:
    """The bounds of ``method="game"``, with the queries that quantum sampling spends on each."""
    # Every target starts from the same seed, so its count does not depend on its companions.
    counters = [Counter(settings.seed, False) for _ in targets]
    bounds = play_bounds(claims, targets, settings, [counter.observer for counter in counters])
    return [_with_queries(bound, counter) for bound, counter in zip(bounds, counters, strict=True)]


def _with_queries(bound: Bound, counter: Counter) -> Bound:
    states = counter.states
    maximum = sum(count * maximum_budget(size) for size, count in states.items())
    amplification = counter.amplification_queries
    updates = sum(states.values())
    cost = replace(
        QuantumGameCost(**vars(bound.cost)),
        queries=maximum + amplification + updates,
        level="sampled",
        counting="counted",
        maximum_queries=maximum,
        amplification_queries=amplification,
        update_queries=updates,
    )
    return replace(bound, cost=cost)
