"""Gibbs-state preparation: maximum finding, then amplitude amplification."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qmart.base._arrays import Floats, as_floats, require_finite
from qmart.base._parameters import one_of
from qmart.base._threads import keeps_to_threads
from qmart.core._results import Cost, Level
from qmart.core._settings import Settings
from qmart.quantum._amplification import amplify
from qmart.quantum._amplifiers import SampledAmplifier, Simulation, StateVectorAmplifier, measure
from qmart.quantum._search import find_maximum

if TYPE_CHECKING:
    import cirq

# Time sets these limits, not memory: a preparation takes about size^1.5 gates or updates.
_MOST_LOGITS: dict[Level, float] = {"circuit": 2**8, "state vector": 2**21, "sampled": np.inf}


@dataclass(frozen=True, eq=False)
class GibbsState:
    """A prepared Gibbs state, and what it took.

    Attributes:
        probabilities: The squared amplitudes of the index register once the flag is up.
        sample: The index that one measurement gave.
        maximum: The logit that maximum finding returned.
        success_probability: The chance that the last attempt had of raising the flag.
        cost: ``queries`` of both stages, the Grover ``iterations`` of the last attempt, and the
            ``level`` of simulation.
        circuit: The last attempt as a ``cirq.Circuit``, at the circuit level. Its qubits are the
            index, most significant first, then the flag.
    """

    probabilities: Floats = field(repr=False)
    sample: int
    maximum: float
    success_probability: float
    cost: Cost = field(repr=False)
    circuit: cirq.Circuit | None = field(default=None, repr=False)


@keeps_to_threads
def gibbs_state(
    logits: Any,
    *,
    level: Level = "sampled",
    seed: int | None = None,
    threads: int | None = None,
) -> GibbsState:
    """Simulate preparing ``sum_k sqrt(exp(logits[k]) / Z) |k>`` in ``O(sqrt(K))`` queries.

    Maximum finding gives the largest logit ``m``. From the uniform superposition a flag qubit is
    turned to amplitude ``exp((logits[k] - m) / 2)``, and amplitude amplification raises it. Should
    maximum finding miss, logits above ``m`` are cut to ``m``, as they would be on a device.

    Use this to study the quantum step of the game. To draw samples, `qmart.gibbs_sample` is faster.

    Args:
        logits: ``K`` numbers, for any ``K``. ``-inf`` rules an index out.
        level: How both stages are simulated. ``"circuit"`` runs gates on qsim, up to 256 logits;
            ``"state vector"`` updates every amplitude natively, up to ``2**21``; ``"sampled"``
            draws each measurement from its closed form, at any size.
        seed: Fixes every measurement. The levels agree on them, unless rounding tips one.
        threads: For the state vector. The result does not depend on it.

    Returns:
        A `GibbsState`.

    Notes:
        Maximum finding cannot tell when it has finished, so it always spends its budget of ``45
        sqrt(K) + 2.8 log2(K)^2`` queries. The flag is then up with probability ``p = Z / (K
        exp(m))``, at least ``1 / K``. Amplification makes attempts of random, growing length, each
        of ``2j + 1`` queries for j Grover iterations, and ``O(1 / sqrt(p))`` on average in all.

    Example:
        >>> import numpy as np, qmart
        >>> state = qmart.quantum.gibbs_state(np.log([1, 2, 5]), level="state vector")
        >>> state.probabilities.round(6).tolist(), state.cost.level
        ([0.125, 0.25, 0.625], 'state vector')

    References:
        - Maximum finding: Dürr and Høyer, arXiv:quant-ph/9607014.
        - Amplification without the success probability: Boyer, Brassard, Høyer and Tapp,
          arXiv:quant-ph/9605034.
    """
    settings = Settings.checked(seed=seed, threads=threads)
    values = _checked_logits(logits)
    size = len(values)
    simulation = simulation_at(level, size, settings.threads, "logits")
    rng = np.random.default_rng(settings.seed)

    found = find_maximum(values, rng, simulation=simulation)
    maximum = float(values[found.index])
    below = values < maximum
    weights = np.ones(size)
    with np.errstate(over="ignore"):  # a difference of -inf gives the right weight
        weights[below] = np.exp(values[below] - maximum)
    support = np.flatnonzero(weights)
    state = simulation(size, support, weights[support])
    run = amplify(state.success_probability, 1 / size, rng)
    assert run.iterations is not None  # it was given no limit

    probabilities = np.zeros(size)
    probabilities[support] = state.distribution(run.iterations)
    return GibbsState(
        probabilities=probabilities,
        sample=measure(probabilities, rng),
        maximum=maximum,
        success_probability=min(state.success_probability(run.iterations), 1.0),
        circuit=state.circuit(run.iterations) if hasattr(state, "circuit") else None,
        cost=Cost(
            iterations=run.iterations,
            seconds=settings.seconds,
            queries=found.queries + run.queries,
            level=level,
        ),
    )


def _checked_logits(logits: Any) -> Floats:
    values = as_floats(logits, "logits")
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"logits must be a vector with entries, but has shape {values.shape}")
    ruled_out = values == -np.inf
    require_finite(np.where(ruled_out, 0.0, values), "logits")
    if ruled_out.all():
        raise ValueError("every logit is -inf, so no index can be drawn")
    return values


def simulation_at(level: Level, size: int, threads: int, what: str) -> Simulation:
    """The simulation of a state over ``size`` indices, which an error calls ``what``."""
    one_of(level, "level", _MOST_LOGITS)
    if size > _MOST_LOGITS[level]:
        serves = next(name for name, most in _MOST_LOGITS.items() if size <= most)
        raise ValueError(
            f"level={level!r} takes at most {_MOST_LOGITS[level]:,} {what}, not {size:,}; "
            f"use level={serves!r}"
        )
    if level == "circuit":
        from qmart.quantum._circuit_amplifier import CircuitAmplifier

        return CircuitAmplifier
    if level == "state vector":
        return partial(StateVectorAmplifier, threads=threads)
    return SampledAmplifier
