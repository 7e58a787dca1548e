"""What fees, sizes and whole lots cost in time, on one SPX expiry of 320 quotes."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, sparse

import qmart
from benchmarks import baselines
from benchmarks.harness import Baseline, Target

DIGITAL = "1e6 * (S >= 1300)"
NOTE = "1e6 * (1 + min(max(S/1290 - 1, 0) * 1.5, 0.12) + min(S/1290 - 0.9, 0))"
LOT = 100


@pytest.fixture(scope="module")
def series(shared_data):
    return qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv").series("2011-03-19")


@pytest.mark.parametrize(
    ("name", "claim", "friction"),
    [
        ("note", NOTE, {"fee": 0.05}),
        ("note", NOTE, {"size": 500}),
        ("digital", DIGITAL, {"size": 2000}),
    ],
    ids=["fee", "size_note", "size_digital"],
)
def test_fees_and_sizes(race, series, name, claim, friction):
    plain = partial(qmart.price_bound, series.market(), claim)
    ((option, value),) = friction.items()
    race(
        f"2011 chain, the {name} with {option}={value}",
        partial(qmart.price_bound, series.market(**friction), claim),
        Baseline("a plain bound", [plain], Target(at_most=3), yardstick=True),
    )


def whole_programme(market, gap, *, presolve, seconds):
    """The digital's hedge by `milp`: lots bought and sold of each option, on every strike."""
    prices = np.unique([0, *market.strikes])
    ways = np.where(market.is_call, 1, -1)
    payoffs = np.vstack([np.maximum(ways * (prices[:, None] - market.strikes), 0), market.is_call])
    owed, costs = np.append(1e6 * (prices >= 1300), 0), np.append(market.ask, -market.bid)
    rows = sparse.csc_array(np.hstack([payoffs, -payoffs])[:, np.isfinite(costs)])
    result = optimize.milp(
        costs[np.isfinite(costs)],
        constraints=optimize.LinearConstraint(rows, owed / LOT),
        integrality=1,
        options={"mip_rel_gap": gap, "presolve": presolve, "time_limit": seconds},
    )
    if not result.success:
        raise TimeoutError(result.message)
    return LOT * result.fun


@pytest.mark.parametrize(
    ("rtol", "target"), [(0.005, Target(at_least=10)), (0.001, None)], ids=["coarse", "default"]
)
def test_whole_lots(race, small, series, rtol, target):
    market = series.market()
    if small:
        near = np.abs(market.strikes - 1300) <= 10
        market = type(market)(
            *(x[near] for x in (market.strikes, market.is_call, market.bid, market.ask))
        )
    variants = baselines.presolve_off_and_on(partial(whole_programme, market, rtol))
    price = race(
        f"2011 chain, the digital in lots of {LOT}, to {rtol:.1%}",
        lambda: qmart.price_bound(market, DIGITAL, lot=LOT, rtol=rtol).price,
        Baseline("milp", variants, target),
        rtol=rtol,
        rounds=3,
    )
    assert price <= (1 + rtol) * qmart.price_bound(market, DIGITAL).price
