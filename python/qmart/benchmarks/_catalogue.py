"""The installed suite: each benchmark's name, and how its case is made for K scenarios.

Saved runs are matched by these names, so one whose work changes must get a new name.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qmart.benchmarks import _kernels as kernels
from qmart.benchmarks import _methods as methods
from qmart.benchmarks._case import Case
from qmart.benchmarks._markets import basket, call, calm_call, logits, tilted_basket
from qmart.benchmarks._simulators import Simulators

FEWEST_SCENARIOS, MOST_SCENARIOS = 2**8, 2**22


def _share(scenarios: int) -> int:
    """The columns of a programme that is solved whole, which would be far too slow on them all."""
    return max(scenarios // 64, FEWEST_SCENARIOS)


def _tilted(method: str, rtol: float) -> Callable[[int], Case[Any]]:
    return lambda k: methods.bound(tilted_basket(k)["call"], method, rtol)


CASES: dict[str, Callable[[int], Case[Any]]] = {
    "scan": lambda k: kernels.scan(basket(8, 3, k)),
    "master": lambda k: kernels.master(basket(16, 7, _share(k))),
    "gibbs-table": lambda k: kernels.gibbs_table(logits(k)),
    "gibbs-draws": lambda k: kernels.gibbs_draws(logits(k)),
    "multiplicative-weights": lambda k: methods.bound(
        call(k), "game", 0.01, hedger="multiplicative"
    ),
    "amplification": lambda k: kernels.amplification(logits(k)),
    "state-vector": lambda k: Simulators(calm_call(k)).state_vector(),
    "qsim": lambda k: Simulators(calm_call(k)).qsim(),
    "simplex": lambda k: methods.exact_bounds(basket(8, 3, k), "simplex"),
    "highs": lambda k: methods.exact_bounds(basket(8, 3, _share(k)), "highs"),
    "game": _tilted("game", 1e-4),
    "quantum-game": _tilted("quantum-game", 0.01),
    "quantum-simplex": _tilted("quantum-simplex", 0.01),
    "least-squares": lambda k: methods.least_squares(basket(8, 3, k), "numpy"),
    "quantum-least-squares": lambda k: methods.least_squares(basket(8, 3, k), "native"),
}
