"""FindColumn on a tiny market, gate by gate and from the closed forms, side by side."""

from __future__ import annotations

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._parameters import one_of, whole
from qmart.core._protocols import Target
from qmart.core._results import FACTORS, Side
from qmart.core._settings import Settings
from qmart.market._binding import Claim, bind_one
from qmart.market._market import Market
from qmart.quantum._amplifiers import SampledAmplifier
from qmart.quantum.simplex._bounds import phase_one
from qmart.quantum.simplex._readings import Meter, single_mark_chances
from qmart.quantum.simplex._results import ColumnSearch
from qmart.quantum.simplex._search import ProvenWalk
from qmart.quantum.simplex._walk import FINEST, Walk

_MOST_ASSETS, _MOST_VARIABLES = 6, 16
_LEAST_BITS, _MOST_BITS = 4, 7
# Past this, the flag's chance only repeats itself among so few variables.
_MOST_ITERATIONS = 8


def column_search(
    market: Market,
    claim: Claim,
    side: Side = "upper",
    *,
    bits: int = 5,
    iterations: int = 1,
    seed: int | None = None,
) -> ColumnSearch:
    """One attempt of FindColumn as a circuit on qsim, at the basis where phase one ends.

    A column is flagged when one reading of its normalised reduced cost ``v`` puts ``asin(v)`` at
    three steps of ``2 pi / 2^bits`` or more. Use it to see the gates, or to check the sampled
    level, which takes the median of several such readings.

    The Hadamard test, its amplitude estimation, the threshold and the Grover iterations are gates.
    The linear solver's state is loaded by one gate, and the columns come from a table.

    Args:
        market: At most 6 assets, and 16 assets and scenarios together.
        claim: One claim, as for `qmart.price_bounds`.
        side: The bound that the walk heads for.
        bits: Of amplitude estimation, from 4 to 7. Each one doubles the gates.
        iterations: Of Grover's search, from 0 to 8.
        seed: Chooses phase one's measurements, and the linear solver's error.

    Returns:
        A `ColumnSearch`.

    Example:
        >>> import qmart
        >>> market = qmart.Market([[1, 1, 1, 1], [-2, -1, 1, 2]], [1, 0])
        >>> from qmart.quantum.simplex import column_search
        >>> search = column_search(market, [3, 0, 0, 3], bits=4, iterations=0)
        >>> bool(abs(search.probabilities - search.sampled).max() < 1e-4)
        True

    References:
        - Quantum simplex subroutines: Nannicini, arXiv:1910.10649.
    """
    one_of(side, "side", FACTORS)
    meter = Meter(_between(bits, "bits", _LEAST_BITS, _MOST_BITS), repeats=1)
    iterations = _between(iterations, "iterations", 0, _MOST_ITERATIONS)
    settings, claims = Settings.checked(seed=seed), bind_one(market, claim, "the quantum simplex")
    assets, scenarios = claims.market.shape
    if assets > _MOST_ASSETS or assets + scenarios > _MOST_VARIABLES:
        raise ValueError(
            f"a circuit takes at most {_MOST_ASSETS} assets, and {_MOST_VARIABLES} assets and "
            f"scenarios together, not {assets} and {assets + scenarios}; "
            "method='quantum-simplex' takes any market at the sampled level"
        )
    from qmart.quantum.simplex._circuit import SearchCircuit

    target = Target(0, FACTORS[side])
    vertex = phase_one(claims, [], settings, FINEST, "random").walk.vertex
    walk = ProvenWalk(vertex, target, FINEST, "random", settings).walk
    size, state = walk.vertex.programme.variables, walk.hedge_state(meter)
    support, columns = candidates(walk)
    circuit = SearchCircuit(size, support, columns, state, meter.bits)

    reduced_costs, probabilities, sampled = np.full(size, np.nan), np.zeros(size), np.zeros(size)
    reduced_costs[support] = overlaps = np.clip(columns @ state, -1.0, 1.0)
    probabilities[support] = circuit.flagged(iterations)
    chances = single_mark_chances(np.arcsin(overlaps) / meter.step, meter.bits)
    if chances.any():
        law = SampledAmplifier(size, support, chances)
        sampled[support] = law.success_probability(iterations) * law.distribution(iterations)
    return ColumnSearch(circuit.circuit(iterations), reduced_costs, probabilities, sampled)


def candidates(walk: Walk) -> tuple[Indices, Floats]:
    """The variables that may enter, and for each the ``(-column, cost)`` that the test loads."""
    vertex, programme = walk.vertex, walk.vertex.programme
    scenarios = np.arange(programme.scenarios)
    costs = walk.objective.costs(scenarios)
    columns = programme.columns(scenarios)
    vectors = np.vstack(
        [
            np.column_stack([-columns, costs]) / np.hypot(1.0, costs)[:, None],
            np.pad(np.diag(vertex.freedom), ((0, 0), (0, 1))),
        ]
    )
    free = np.append(~np.isin(scenarios, vertex.basis.scenarios), vertex.freedom != 0)
    return np.flatnonzero(free), vectors[free]


def _between(value: int, name: str, least: int, most: int) -> int:
    number = whole(value, name, least=least)
    if number > most:
        raise ValueError(f"{name} must be at most {most} in a circuit, not {number}")
    return number
