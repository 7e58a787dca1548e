"""How each algorithm's counted queries grow with the scenarios, beside its theorem's exponent.

    python -m benchmarks.scaling_sweep --plot docs/figures/scaling.png

Nothing is timed, so a busy computer gives the same result.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import qmart
from qmart.market.arrays import Floats
from qmart.quantum.simplex import QuantumSimplexCost
from qmart.resources._runs import passes

RTOL = 0.01
SEEDS = 3
ONE_SEED_ABOVE = 2**18  # the quantum game takes long to simulate there

Problem = tuple[qmart.Market, Floats]
# Queries in all, and the calls of the search over scenarios in one iteration; NaN if it has none.
Count = tuple[float, float]


def call(scenarios: int) -> Problem:
    market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=scenarios)
    return market, np.maximum(market.payoffs[1] - 10, 0)


def basket(scenarios: int) -> Problem:
    """basket(2, 1): small enough for the quantum game to be simulated at four million scenarios."""
    market = qmart.models.basket(2, 1, scenarios)
    return market, np.maximum(market.payoffs[1:3].mean(axis=0) - 100, 0)


def _bound(method: str) -> Callable[[Problem, int], Count]:
    def count(problem: Problem, seed: int) -> Count:
        bound = qmart.price_bound(*problem, method=method, rtol=RTOL, seed=seed)
        if bound.status != "optimal":
            raise RuntimeError(f"{method} did not finish on {problem[0]}")
        cost = bound.cost
        if cost.level is None:
            return passes(bound) * problem[0].shape[1], math.nan
        searching = cost.queries
        if isinstance(cost, QuantumSimplexCost):
            searching = (cost.is_optimal + cost.find_column).oracle_calls
        return cost.queries, searching / cost.iterations

    return count


def _least_squares(problem: Problem, seed: int) -> Count:
    found = qmart.least_squares_price(*problem, "subspace", RTOL, seed, allow_signed=True)
    return found.cost.queries, math.nan


@dataclass(frozen=True)
class Algorithm:
    """Something to count, and the exponent of K that theory gives it."""

    name: str
    theorem: float
    count: Callable[[Problem, int], Count]
    quantum: bool = True
    slow: bool = False


MARKETS = {"call": call, "basket(2, 1)": basket}
ALGORITHMS = (
    Algorithm("quantum-game", 0.5, _bound("quantum-game"), slow=True),
    Algorithm("quantum-simplex", 0.5, _bound("quantum-simplex")),
    Algorithm("quantum-least-squares", 0.0, _least_squares),
    Algorithm("simplex (classical)", 1.0, _bound("simplex"), quantum=False),
)


def exponent(sizes: Sequence[int], counts: Floats) -> tuple[float, float]:
    """The slope of log count against log size, and its standard error."""
    (slope, _), covariance = np.polyfit(np.log(sizes), np.log(counts), 1, cov=True)
    return round(float(slope), 9) + 0.0, math.sqrt(covariance[0, 0])  # no slope of -0.00


@dataclass(frozen=True)
class Curve:
    """An algorithm's counts on one market: at each size, the geometric mean over the seeds."""

    market: str
    algorithm: Algorithm
    sizes: Sequence[int]
    queries: Floats
    searches: Floats

    def __str__(self) -> str:
        slope, error = exponent(self.sizes, self.queries)
        each = ""
        if np.isfinite(self.searches).all():
            each = f"{exponent(self.sizes, self.searches)[0]:.2f}"
        return (
            f"| {self.market} | {self.algorithm.name} | {self.algorithm.theorem:g} | "
            f"{slope:.2f} ± {error:.2f} | {each} | {self.queries[0]:.2g} | {self.queries[-1]:.2g} |"
        )


def sweep(market: str, sizes: Sequence[int], seeds: int = SEEDS) -> list[Curve]:
    logarithms = np.empty((len(ALGORITHMS), 2, len(sizes)))
    for place, size in enumerate(sizes):
        problem = MARKETS[market](size)
        for row, algorithm in enumerate(ALGORITHMS):
            runs = 1 if algorithm.slow and size > ONE_SEED_ABOVE else seeds
            counts = [algorithm.count(problem, seed) for seed in range(runs)]
            logarithms[row, :, place] = np.log(np.array(counts, float)).mean(axis=0)
        sys.stderr.write(f"{market}: K = {size:,} done\n")
    return [
        Curve(market, algorithm, sizes, *np.exp(row))
        for algorithm, row in zip(ALGORITHMS, logarithms, strict=True)
    ]


def plot(curves: Sequence[Curve], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 4.8), dpi=90, layout="constrained")
    for axes, market in zip(figure.subplots(1, len(MARKETS), sharey=True), MARKETS, strict=True):
        for curve in (curve for curve in curves if curve.market == market):
            algorithm, sizes = curve.algorithm, np.array(curve.sizes, float)
            slope, _ = exponent(curve.sizes, curve.queries)
            label = f"{algorithm.name}: {slope:.2f} (theory {algorithm.theorem:g})"
            colour = {} if algorithm.quantum else {"color": "black"}
            (line,) = axes.plot(sizes, curve.queries, "o-", markersize=4, label=label, **colour)
            shape = sizes**algorithm.theorem
            level = math.exp(np.log(curve.queries / shape).mean())
            axes.plot(sizes, level * shape, ":", color=line.get_color(), linewidth=1)
        axes.set_xscale("log", base=2)
        axes.set(yscale="log", title=market, xlabel="scenarios K")
        axes.grid(alpha=0.25)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), frameon=False)
    figure.axes[0].set_ylabel(f"counted queries at rtol {RTOL:g}")
    figure.suptitle("Fitted exponents of K; dotted lines have the theory's slope", fontsize=11)
    figure.savefig(path, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--largest", type=int, default=22, help="the last power of two")
    parser.add_argument("--seeds", type=int, default=SEEDS, help="runs at each size")
    parser.add_argument("--plot", type=Path, help="where to write the figure")
    arguments = parser.parse_args()
    if arguments.largest < 14 or arguments.seeds < 1:
        parser.error("a fit needs --largest of at least 14, and at least one seed")
    sizes = [2**power for power in range(10, arguments.largest + 1, 2)]
    curves = [curve for market in MARKETS for curve in sweep(market, sizes, arguments.seeds)]
    heading = "| Market | Algorithm | Theory | Fitted | Search alone | First K | Last K |"
    sys.stdout.write("\n".join([heading, "|---" * 7 + "|", *map(str, curves), ""]))
    if arguments.plot:
        plot(curves, arguments.plot)


if __name__ == "__main__":
    main()
