"""A market of a new kind is priced with no edit to the package."""

import numpy as np
import pytest

import qmart
from tests.core.moments import Moments


@pytest.mark.parametrize("strike", [70, 100, 101.7, 140])
def test_the_bounds_are_the_closed_forms(strike):
    mean, deviation = 100, 20
    lower, upper = qmart.price_bounds(market := Moments(mean, deviation), strike)
    scarf = (mean - strike + np.hypot(deviation, mean - strike)) / 2
    assert upper.price == pytest.approx(scarf, rel=1e-9)
    # The least is at the measure on 0, the strike and the top, or else at the intrinsic value.
    spread = (mean**2 + deviation**2 - strike * mean) / market.top
    assert lower.price == pytest.approx(max(mean - strike, spread, 0), abs=1e-8)
    assert upper.cost.passes > 2

    spots = np.linspace(0, market.top, 100_001)
    assert np.all(np.polyval(upper.hedge[::-1], spots) >= np.maximum(spots - strike, 0) - 1e-8)
    atoms = np.array(market.prices)[upper.measure.indices]
    assert upper.measure.weights @ atoms**2 == pytest.approx(mean**2 + deviation**2)


def test_it_gets_arbitrage_checks_progress_and_limits_too():
    assert qmart.find_arbitrage(Moments(100, 20)) is None
    assert qmart.find_arbitrage(Moments(100, 1000)).kind == "strong"  # too wide for the support
    with pytest.raises(qmart.ArbitrageError, match=r"sell .* of square"):
        qmart.price_bounds(Moments(100, 1000), 100)
    seen = []
    rough = qmart.price_bound(Moments(100, 20), 100, atol=1, progress=seen.append)
    assert rough.bracket[0] <= 10 <= rough.bracket[1] <= rough.bracket[0] + 1
    assert seen[-1].bracket == pytest.approx(rough.bracket)


@pytest.mark.parametrize(
    "work",
    [
        lambda market: qmart.price_bounds(market, 100, method="game"),
        lambda market: qmart.price_bounds(market, 100, within=qmart.Slope(1)),
        lambda market: qmart.complete_market(market, 100, []),
        qmart.entropy_measure,
        qmart.diagnose,
        qmart.repair,
    ],
)
def test_what_needs_a_list_of_scenarios_says_so(work):
    with pytest.raises(TypeError, match="needs a list of scenarios, which a Moments does not"):
        work(Moments(100, 20))
