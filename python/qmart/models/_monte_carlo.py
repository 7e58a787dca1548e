"""A bond, lognormal stocks and calls on Monte Carlo scenarios, priced by a change of measure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial, reduce
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.base._machine import usable_processors
from qmart.base._parameters import checked_seed, whole
from qmart.market._market import Market
from qmart.models._model import Model, Payoffs, building, is_generated, require_scenarios
from qmart.models._normals import normals
from qmart.scenarios._opening import scenario_count

_STRIKES = (70.0, 140.0)
_SCENARIOS_AT_ONCE = 2048  # keeps NumPy's temporaries in cache
_COMPILED_ENTRIES = 2**17  # a second-level cache
_BLOCKS_IN_TASK = 128  # about 30 ms, after which Ctrl-C is heard


class Law(NamedTuple):
    """How a scenario follows from its standard normal draws: the factors F, then the stocks' Z.

    The log returns are ``loadings @ F + specific * Z + means``, and ``log(dQ / dP)`` is
    ``-tilt @ draws`` up to a constant.
    """

    loadings: tuple[tuple[float, ...], ...]
    specific: tuple[float, ...]
    means: tuple[float, ...]
    tilt: tuple[float, ...]

    @classmethod
    def of(cls, loadings: Floats, specific: Floats, means: Floats, tilt: Floats) -> Law:
        """From arrays."""
        vectors = (tuple(vector.tolist()) for vector in (specific, means, tilt))
        return cls(tuple(map(tuple, loadings.tolist())), *vectors)


@dataclass(frozen=True)
class BasketPayoffs(Payoffs):
    """The bond, the stocks, and then each stock's calls."""

    law: Law
    strikes: tuple[float, ...]
    seed: int
    spot: float = 100.0

    @property
    def assets(self) -> int:
        """Their number."""
        return 1 + len(self.law.means) * (1 + len(self.strikes))

    def __call__(self, first: int, count: int) -> Floats:
        payoffs = np.empty((self.assets, count))
        self.fill(payoffs, first)
        payoffs[0] = 1.0
        return payoffs

    def fill(self, rows: Floats, first: int) -> None:
        """Write the log weights in the bond's row, and the other assets' payoffs in theirs."""
        loadings, specific, means, tilt, strikes = self.arrays
        (stocks, factors), count, each = loadings.shape, rows.shape[1], len(tilt)
        counters = np.arange(first * each, (first + count) * each, dtype=np.uint64)
        draws = normals(self.seed, counters).reshape(count, each).T
        rows[0] = -(tilt @ draws)
        shocks = loadings @ draws[:factors] + specific[:, None] * draws[factors:]
        prices = np.multiply(self.spot, np.exp(shocks + means[:, None]), out=rows[1 : 1 + stocks])
        moneyness = prices[:, None, :] - strikes[:, None]
        np.maximum(moneyness.reshape(-1, count), 0.0, out=rows[1 + stocks :])

    @property
    def loop(self) -> Any:
        from qmart.models._tiles import basket_loop

        return basket_loop(self)

    @cached_property
    def arrays(self) -> list[Floats]:
        """The parts of the law, and the strikes."""
        return [np.array(part, np.float64) for part in (*self.law, self.strikes)]


class _Values(NamedTuple):
    """Each asset's weighted sum, in units of the largest weight so that none overflows."""

    sums: Floats
    log_unit: float


def monte_carlo_market(
    law: Law, strikes: int, scenarios: int, seed: int, generated: bool | None
) -> Market:
    """Equally likely scenarios, and prices that are expectations under the law's tilt."""
    levels = np.linspace(*_STRIKES, whole(strikes, "strikes", least=0)).tolist()
    scenarios = scenario_count(whole(scenarios, "scenarios", least=1))
    model = BasketPayoffs(law, tuple(levels), checked_seed(seed))
    payoffs: Floats | Payoffs
    if is_generated(generated, model.assets, scenarios):
        payoffs, values = model, _generated_values(model, scenarios)
    else:
        payoffs = np.empty((model.assets, scenarios))
        starts = range(0, scenarios, _SCENARIOS_AT_ONCE)
        with building(starts, len(starts)) as steps:
            values = reduce(_merge, map(partial(_stored_values, model, payoffs), steps))

    tickers = [f"S{i + 1}" for i in range(len(law.means))]
    calls = [f"{ticker} call {level:g}" for ticker in tickers for level in levels]
    names, underlyings = ("bond", *tickers, *calls), {ticker: ticker for ticker in tickers}
    return Model(payoffs, values.sums / values.sums[0], names, underlyings, _equal, scenarios)


def _equal(scenarios: Indices) -> Floats:
    return np.ones(len(scenarios))


def _stored_values(model: BasketPayoffs, matrix: Floats, start: int) -> _Values:
    """Fill a block of the matrix, and value it."""
    rows = matrix[:, start : start + _SCENARIOS_AT_ONCE]
    model.fill(rows, start)
    return _values(rows)


def _generated_values(model: BasketPayoffs, scenarios: int) -> _Values:
    """One pass, in blocks that do not depend on the number of threads."""
    require_scenarios(scenarios)
    from qmart.models._tiles import basket_filler

    fill, width = basket_filler(model), max(64, _COMPILED_ENTRIES // model.assets)

    def block(start: int) -> _Values:
        rows = np.empty((model.assets, min(width, scenarios - start)))
        fill(rows, start)
        return _values(rows)

    def task(starts: range) -> _Values:
        return reduce(_merge, map(block, starts))

    starts = range(0, scenarios, width)
    firsts = range(0, len(starts), _BLOCKS_IN_TASK)
    tasks = (starts[i : i + _BLOCKS_IN_TASK] for i in firsts)
    with building(_on_threads(task, tasks), len(firsts)) as values:
        return reduce(_merge, values)


def _on_threads(job: Callable[[range], _Values], tasks: Iterator[range]) -> Iterator[_Values]:
    """As ``map``. A pool's own would queue every task at once."""
    threads = usable_processors()
    with ThreadPoolExecutor(threads) as pool:
        while wave := list(islice(tasks, 4 * threads)):
            yield from pool.map(job, wave)


def _values(rows: Floats) -> _Values:
    """Value the rows that `BasketPayoffs.fill` wrote, and give the bond its payoffs."""
    log_unit = float(rows[0].max())
    weights = np.exp(rows[0] - log_unit)
    rows[0] = 1.0
    return _Values(rows @ weights, log_unit)


def _merge(a: _Values, b: _Values) -> _Values:
    log_unit = max(a.log_unit, b.log_unit)
    sums = a.sums * math.exp(a.log_unit - log_unit) + b.sums * math.exp(b.log_unit - log_unit)
    return _Values(sums, log_unit)
