"""The numbers behind each figure."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._errors import SolverError
from qmart.core._measure import Measure
from qmart.core._results import Bounds
from qmart.experiments._setting import Setting
from qmart.market._market import Market
from qmart.pricing._completion import complete_market

Row = dict[str, float | str | None]
Band = list[tuple[Setting, Bounds | None]]

_FREE = Setting()
_PRINTED = [Setting(restriction="printed", eta=eta) for eta in (1.0, 0.5, 0.2)]
_CENTRED = [Setting(restriction="centred", eta=eta) for eta in (0.2, 0.05, 0.01)]

_INSIDE = 1e-4  # how far within its range of measures a band's last point lies, as a share
# How many scenarios from the claim's strike each pair of listed calls is struck.
_DISTANCES = (20, 12, 7, 4, 2, 1)


@dataclass(frozen=True)
class Sweep:
    """Intervals against one parameter: a band for each restriction, with a point for each value."""

    parameter: str
    bands: list[Band]

    def rows(self) -> Iterator[Row]:
        for band in self.bands:
            for setting, bounds in band:
                yield asdict(setting) | {"trend": setting.trend} | _prices(setting, bounds)


@dataclass(frozen=True)
class Densities:
    """The measures that attain the lower and the upper bound, under each restriction."""

    measures: dict[Setting, tuple[Measure, Measure]]

    def rows(self) -> Iterator[Row]:
        for setting, (lower, upper) in self.measures.items():
            market = setting.market
            common = {"restriction": setting.restriction, "eta": setting.eta}
            columns = {
                "S": market.payoffs[1],
                "probability": np.asarray(market.probabilities),
                "lower": lower.density(market),
                "upper": upper.density(market),
                "girsanov": market.girsanov_density,
            }
            for values in zip(*columns.values(), strict=True):
                yield common | {"trend": setting.trend} | dict(zip(columns, values, strict=True))


@dataclass(frozen=True)
class Completion:
    """The interval before any call is listed, and after each of those struck at ``strikes``."""

    setting: Setting
    strikes: list[float]
    steps: list[Bounds]

    def rows(self) -> Iterator[Row]:
        for n, (strike, bounds) in enumerate(zip([None, *self.strikes], self.steps, strict=True)):
            yield {"calls_listed": n, "last_strike": strike} | _prices(self.setting, bounds)


def density() -> Densities:
    return Densities({setting: _measures(setting) for setting in (*_PRINTED, *_CENTRED)})


def eta() -> Sweep:
    etas = [*np.geomspace(0.001, 10, 25), 0.2, 0.5]
    # The printed restriction first admits a measure where it reaches the Girsanov density.
    first = 1 - math.exp(-_FREE.mu / _FREE.sigma * _FREE.step)
    near_first = first * (1 + np.geomspace(_INSIDE, 0.5, 8))
    printed = _band(_PRINTED[0], "eta", [*near_first, *etas])
    return Sweep("eta", [printed, _band(_CENTRED[0], "eta", etas)])


def drift() -> Sweep:
    drifts = np.linspace(-2.5, 2.5, 21)
    printed = [_band(one, "mu", _with_last(one, drifts)) for one in _PRINTED[1:]]
    centred = [_band(one, "mu", drifts) for one in _CENTRED]
    return Sweep("mu", [_band(_FREE, "mu", drifts), *printed, *centred])


def volatility() -> Sweep:
    # Without drift the Girsanov density is flat, so the printed restriction is the centred one.
    settings = [_FREE, *(replace(one, restriction="printed") for one in _CENTRED)]
    sigmas = np.linspace(0.1, 2, 20)
    return Sweep("sigma", [_band(replace(one, mu=0.0), "sigma", sigmas) for one in settings])


def strike() -> Sweep:
    return _across_prices("strike")


def spot() -> Sweep:
    return _across_prices("spot")


def completion() -> Completion:
    """List calls alternately above and below the strike, closing in on its two neighbours."""
    model = _FREE.market
    stock = model.payoffs[1]
    above = int(np.searchsorted(stock, _FREE.strike))
    strikes = stock[[k for far in _DISTANCES for k in (above - 1 + far, above - far)]]
    payoffs = np.vstack([model.payoffs, np.maximum(stock - strikes[:, None], 0.0)])
    # The analytic prices of calls this close together need not be free of arbitrage on the grid.
    measure = model.girsanov_density * np.asarray(model.probabilities)
    market = Market(payoffs, payoffs @ (measure / measure.sum()))
    steps = complete_market(market, _FREE.claim, range(len(model.names), len(payoffs)))
    return Completion(_FREE, strikes.tolist(), steps)


def _measures(setting: Setting) -> tuple[Measure, Measure]:
    bounds = setting.bounds()
    if bounds is None or bounds.lower.measure is None or bounds.upper.measure is None:
        raise SolverError(f"no measure was found for {setting}")
    return bounds.lower.measure, bounds.upper.measure


def _prices(setting: Setting, bounds: Bounds | None) -> Row:
    lower, upper = (None, None) if bounds is None else (bounds.lower.price, bounds.upper.price)
    return {"lower": lower, "upper": upper, "analytic": setting.analytic}


def _with_last(setting: Setting, drifts: Floats) -> list[float]:
    """``drifts``, and those in their range where only the steepest density prices the stock."""
    market = setting.market
    ratios = 1 + np.array([[-1], [1]]) * (setting.eta or 0.0) * (1 - _INSIDE)
    steepest = ratios ** np.arange(market.shape[1]) * np.asarray(market.probabilities)
    bond, stock = market.payoffs @ steepest.T
    last = setting.mu - np.log(stock / bond / setting.spot)
    return [*drifts, *last[(drifts[0] < last) & (last < drifts[-1])]]


def _across_prices(parameter: str) -> Sweep:
    settings, values = (_FREE, *_PRINTED[1:], *_CENTRED), [*range(1, 14), *range(14, 31, 2)]
    return Sweep(parameter, [_band(one, parameter, values) for one in settings])


def _band(setting: Setting, parameter: str, values: Iterable[float]) -> Band:
    rounded = sorted({float(f"{value:.6g}") for value in values})
    points = [replace(setting, **{parameter: value}) for value in rounded]  # type: ignore[arg-type]
    return [(point, point.bounds()) for point in points]
