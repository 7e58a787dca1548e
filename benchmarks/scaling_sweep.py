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
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import qmart
from qmart.base._arrays import Floats
from qmart.quantum.simplex import QuantumSimplexCost
from qmart.resources._race import BLOCK_ENCODINGS, LINEAR_SOLVES, SCENARIO_READS
from qmart.resources._runs import queries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RTOL = 0.01
SMALLEST_POWER, LARGEST_POWER = 10, 22
SEARCH_EXPONENT = 0.5

Problem = tuple[qmart.Market, Floats]


class Count(NamedTuple):
    """One run. ``search`` is the mean oracle calls of an iteration's search over the scenarios."""

    queries: float
    iterations: float = math.nan
    search: float = math.nan


def call(scenarios: int) -> Problem:
    market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=scenarios)
    return market, np.maximum(market.payoffs[1] - 10, 0)


def basket(scenarios: int) -> Problem:
    """basket(2, 1): small enough for the quantum game to be simulated at four million scenarios."""
    market = qmart.models.basket(2, 1, scenarios)
    return market, np.maximum(market.payoffs[1:3].mean(axis=0) - 100, 0)


def _bound(method: str, problem: Problem, seed: int) -> Count:
    theorems: dict[str, Any] = {"entering": "random"} if method == "quantum-simplex" else {}
    bound: qmart.Bound = qmart.price_bound(
        *problem, method=method, rtol=RTOL, seed=seed, **theorems
    )
    if bound.status != "optimal":
        raise RuntimeError(f"{method} did not finish on {problem[0]}")
    cost, spent = bound.cost, queries(bound, problem[0].shape[1]).value
    if cost.level is None:
        return Count(spent)
    searching = spent
    if isinstance(cost, QuantumSimplexCost):
        searching = (cost.is_optimal + cost.find_column).oracle_calls
    return Count(spent, cost.iterations, searching / cost.iterations)


def _least_squares(problem: Problem, seed: int) -> Count:
    found = qmart.least_squares_price(*problem, "native", RTOL, seed, allow_signed=True)
    return Count(found.cost.queries)


@dataclass(frozen=True)
class Algorithm:
    """Something to count, the exponent of K that theory gives it, and the runs at each size."""

    name: str
    unit: str
    theory: float
    seeds: int
    colour: str
    count: Callable[[Problem, int], Count]


def _method(name: str, unit: str, theory: float, seeds: int, colour: str) -> Algorithm:
    return Algorithm(name, unit, theory, seeds, colour, partial(_bound, name))


MARKETS = {"call": call, "basket(2, 1)": basket}
# The quantum simplex is the noisiest, and the quickest to simulate.
ALGORITHMS = (
    _method("quantum-game", SCENARIO_READS, SEARCH_EXPONENT, 1, "C0"),
    _method("quantum-simplex", LINEAR_SOLVES, SEARCH_EXPONENT, 8, "C1"),
    Algorithm("quantum-least-squares", BLOCK_ENCODINGS, 0.0, 1, "C2", _least_squares),
    _method("simplex", SCENARIO_READS, 1.0, 1, "black"),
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
    iterations: Floats
    search: Floats

    @property
    def searches(self) -> bool:
        return bool(np.isfinite(self.search).all())

    def __str__(self) -> str:
        slope, error = exponent(self.sizes, self.queries)
        parts = ["", "", ""]
        if self.searches:
            # These three multiply to the queries, so their exponents add up to the fitted one.
            factors = self.search, self.iterations, self.queries / (self.search * self.iterations)
            parts = [f"{exponent(self.sizes, factor)[0]:.2f}" for factor in factors]
        cells = self.algorithm.name, self.market, f"{self.algorithm.theory:g}"
        return f"| {' | '.join([*cells, f'{slope:.2f} ± {error:.2f}', *parts])} |"


def sweep(market: str, sizes: Sequence[int]) -> list[Curve]:
    logarithms = np.empty((len(ALGORITHMS), len(Count._fields), len(sizes)))
    for place, size in enumerate(sizes):
        problem = MARKETS[market](size)
        for row, algorithm in enumerate(ALGORITHMS):
            counts = [algorithm.count(problem, seed) for seed in range(algorithm.seeds)]
            logarithms[row, :, place] = np.log(np.array(counts, float)).mean(axis=0)
        sys.stderr.write(f"{market}: K = {size:,} done\n")
    return [
        Curve(market, algorithm, sizes, *np.exp(row))
        for algorithm, row in zip(ALGORITHMS, logarithms, strict=True)
    ]


def table(curves: Sequence[Curve]) -> str:
    heading = "| Algorithm | Market | Theory | Fitted | Search | Iterations | Rest |"
    rows = sorted(curves, key=lambda curve: ALGORITHMS.index(curve.algorithm))
    return "\n".join([heading, "|---" * 7 + "|", *map(str, rows), ""])


def plot(curves: Sequence[Curve], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 7.2), dpi=90, layout="constrained")
    grid = figure.subplots(2, len(MARKETS), sharex=True, sharey="row", height_ratios=(3, 2))
    for (whole, search), market in zip(grid.T, MARKETS, strict=True):
        for curve in (curve for curve in curves if curve.market == market):
            _draw(whole, curve, curve.queries)
            if curve.searches:
                _draw(search, curve, curve.search)
        whole.set_title(market)
        search.set_xlabel("scenarios K")
    grid[0, 0].set_ylabel("queries of a whole run")
    grid[1, 0].set_ylabel("oracle calls of one search")
    handles, _ = grid[0, 0].get_legend_handles_labels()
    labels = [f"{algorithm.name} ({algorithm.unit})" for algorithm in ALGORITHMS]
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(f"Counted at rtol {RTOL:g}; dotted lines have the theory's slope")
    figure.savefig(path, metadata={"Software": None})


def _draw(axes: Axes, curve: Curve, counts: Floats) -> None:
    colour, sizes = curve.algorithm.colour, np.array(curve.sizes, float)
    slope = f"{exponent(curve.sizes, counts)[0]:.2f}"
    axes.plot(sizes, counts, "o-", color=colour, markersize=4, label=slope)
    shape = sizes**curve.algorithm.theory
    axes.plot(sizes, math.exp(np.log(counts / shape).mean()) * shape, ":", color=colour)
    axes.legend(title="fitted exponent", loc="lower right", ncols=2)
    axes.set_xscale("log", base=2)
    axes.set(yscale="log", xticks=sizes)
    axes.grid(visible=True, alpha=0.25)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--largest", type=int, default=LARGEST_POWER, help="the last power of two")
    parser.add_argument("--plot", type=Path, help="where to write the figure")
    arguments = parser.parse_args()
    if arguments.largest < SMALLEST_POWER + 4:
        parser.error(f"a fit needs --largest of at least {SMALLEST_POWER + 4}")
    sizes = [2**power for power in range(SMALLEST_POWER, arguments.largest + 1, 2)]
    curves = [curve for market in MARKETS for curve in sweep(market, sizes)]
    sys.stdout.write(table(curves))
    if arguments.plot:
        plot(curves, arguments.plot)


if __name__ == "__main__":
    main()
