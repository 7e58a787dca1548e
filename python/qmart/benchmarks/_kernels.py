"""The inner loops, each on its own."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from qmart._native.gibbs import Table
from qmart.base._arrays import Floats, Indices
from qmart.base._machine import usable_processors
from qmart.benchmarks._case import Case
from qmart.benchmarks._markets import Problem
from qmart.benchmarks._reference import AGREEMENT, proven_price, require_close
from qmart.core._protocols import Shortfall, Target
from qmart.core._results import Cost
from qmart.core._settings import Settings
from qmart.lp._working_set import WorkingSet, solve
from qmart.quantum._amplifiers import StateVectorAmplifier

_DEVIATIONS = 6  # a right sampler strays so far about once in a billion seeds
_GROVER_ITERATIONS = 100


def scan(problem: Problem) -> Case[list[Shortfall]]:
    """One pass that finds where a hedge of each side falls shortest."""
    oracle = problem.market().formulate(problem.claim)
    # It is small, or both sides would fall shortest where the claim pays nothing.
    hedge, factors = np.full(len(problem.ask), 0.01), (-1.0, 1.0)

    def check(found: list[Shortfall]) -> Cost:
        paid = hedge @ problem.payoffs
        atol = AGREEMENT * np.abs(paid).max()
        for factor, shortfall in zip(factors, found, strict=True):
            worst = (factor * problem.claim - paid).max()
            require_close("shortfall", shortfall.absolute, worst, atol)
        return Cost(passes=1)

    return Case(partial(oracle.scan, [(hedge, Target(0, factor)) for factor in factors]), check)


def master(problem: Problem) -> Case[WorkingSet]:
    """The upper bound from a cold start, by a master that holds every scenario."""
    oracle = problem.market().formulate(problem.claim)
    keys, settings = oracle.every(), Settings()

    def run() -> WorkingSet:
        working = WorkingSet(oracle, keys)
        working.aim(Target(0, 1.0))
        solve([working], settings)
        return working

    def check(working: WorkingSet) -> Cost:
        measure = np.bincount(*working.measure(), minlength=len(problem.claim))
        proven_price(problem, "upper", working.master.portfolio(), np.asarray(measure, np.float64))
        return Cost(iterations=working.pivots)

    return Case(run, check)


def gibbs_table(logits: Floats) -> Case[Table]:
    """Make ready to draw from ``exp(logits) / Z``."""

    def check(table: Table) -> Cost:
        require_close("log Z", table.log_z, math.log(np.exp(logits).sum()), AGREEMENT)
        return Cost(passes=1)

    return Case(partial(Table, logits, 1.0, usable_processors()), check)


def gibbs_draws(logits: Floats) -> Case[Indices]:
    """As many draws from a ready table as it has logits."""
    threads = usable_processors()
    table, draws = Table(logits, 1.0, threads), np.zeros(len(logits), np.int64)

    def run() -> Indices:
        table.draw(draws, 0, 0, threads)
        return draws

    def check(found: Indices) -> Cost:
        law = np.exp(logits) / np.exp(logits).sum()
        for name, values in (("logit", logits), ("index", np.arange(len(logits)))):
            mean = law @ values
            deviation = math.sqrt(law @ (values - mean) ** 2 / len(found))
            require_close(f"mean {name}", values[found].mean(), mean, _DEVIATIONS * deviation)
        return Cost(iterations=len(found))

    return Case(run, check)


def amplification(logits: Floats) -> Case[float]:
    """Grover iterations on every amplitude of a Gibbs state, and then the chance of its flag."""
    size, weights = len(logits), np.exp(logits - logits.max())
    prepare = partial(
        StateVectorAmplifier, size, np.arange(size), weights, threads=usable_processors()
    )
    queries = 2 * _GROVER_ITERATIONS + 1

    def check(chance: float) -> Cost:
        angle = math.asin(math.sqrt(weights.mean()))
        require_close("chance of the flag", chance, math.sin(queries * angle) ** 2, AGREEMENT)
        return Cost(iterations=_GROVER_ITERATIONS, queries=queries)

    return Case(lambda: prepare().success_probability(_GROVER_ITERATIONS), check)
