"""Quotes that only weight at infinity, or on a pole, can meet."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import qmart
from qmart.market.options import OptionMarket
from qmart.quantum.simplex import bounds_at_precision

CARRY = {"rate": 0, "years": 1, "forward": 100}
SPREAD = r"does not exist.*\(buy 1 of call 110, sell 1 of call 120\).*at infinity.*fee="
RATIO = r"does not exist.*\(buy 0.5 of put 80, sell 1 of put 40\).*at S = 0 itself"
EXACT = pytest.mark.parametrize("method", ["simplex", "highs"])


def calls(spread=0.0, **inputs):
    """The spread pays 10 from 120 up, so a law has a tenth of its price there at most."""
    return OptionMarket([110, 120], [True, True], [0.5, 1], [1 + spread, 1.5], **CARRY, **inputs)


def puts(**inputs):
    """Selling two at 40 pays for one at 80. That wins on all of (0, 80), where no law can be."""
    return OptionMarket([40, 80], [False, False], [1, 1.5], [1.5, 2], **CARRY, **inputs)


def least_square(mass, call=1):
    """By Jensen: one atom of this mass gives call 120 this value, and one holds the rest."""
    far = 120 + call / mass
    return mass * far**2 + (100 - mass * far) ** 2 / (1 - mass)


@EXACT
@pytest.mark.parametrize(
    "claim", ["S**2", "S * log(S)", "S**1.001", "exp(S / 1000)", "S + 1e-20 * max(S - 3000, 0)**2"]
)
def test_a_claim_that_outgrows_every_line(claim, method):
    with pytest.raises(ValueError, match=f"lower bound of the claim {SPREAD}"):
        qmart.price_bound(calls(), claim, "lower", method=method)
    with pytest.raises(ValueError, match=f"upper bound of the claim {SPREAD}"):
        qmart.price_bound(calls(), f"-({claim})", method=method)
    assert qmart.price_bound(calls(), claim, method=method).price == np.inf


@EXACT
@pytest.mark.parametrize("bottom", [0, 1e-12])
@pytest.mark.parametrize("claim", ["-log(S)", "1 / S", "S**-0.1"])
def test_a_pole_at_0(claim, bottom, method):
    with pytest.raises(ValueError, match=RATIO):
        qmart.price_bound(puts(bottom=bottom), claim, "lower", method=method)


def test_a_pole_at_a_strike():
    """Calls at their intrinsic values put all the weight at 100."""
    market = OptionMarket([90, 100, 110], [True] * 3, [10, 0, 0], [10, 0, 0], **CARRY)
    with pytest.raises(ValueError, match=r"does not exist.*at S = 100 itself"):
        qmart.price_bound(market, "1 / abs(S - 100)", "lower")
    assert qmart.price_bound(market, "1 / abs(S - 90)", "lower").price == pytest.approx(0.1)


def test_minus_infinity():
    market = OptionMarket([80, 90], [False] * 2, [1, 0.5], [1.5, 1], **CARRY, bottom=-np.inf)
    with pytest.raises(ValueError, match=r"does not exist.*S below every strike"):
        qmart.price_bound(market, "S**2", "lower")


@pytest.mark.parametrize("top", [1e8, 1e12, 1e15])
@pytest.mark.parametrize("claim", ["S**2", "S * log(S)"])
def test_a_top_so_high_that_its_weight_passes_for_rounding(claim, top):
    with pytest.raises(ValueError, match=SPREAD):
        qmart.price_bound(calls(top=top), claim, "lower")


@pytest.mark.parametrize(
    "price",
    [
        lambda m: qmart.price_bounds(m, lambda s: s**2),
        lambda m: qmart.price_bounds(m, "S**2", rtol=0.5),
        lambda m: qmart.price_bounds(m, "S**2", lot=1),
        lambda m: qmart.price_bounds(m, "S**2", method="game"),
        lambda m: qmart.price_bounds(m, "S**2", within=qmart.LognormalMixture(0.05)),
        lambda m: qmart.complete_market(m, "S**2", ["call 120"]),
        lambda m: bounds_at_precision(m, "S**2"),
        lambda m: qmart.price_bounds(qmart.joint_market({"A": calls(0.1), "B": m}), "A + B**2"),
    ],
)
def test_every_way_to_ask(price):
    with pytest.raises(ValueError, match=SPREAD):
        price(calls())


def test_the_claim_in_a_list_is_named():
    with pytest.raises(ValueError, match=rf"lower bound of claims\[2\] {SPREAD}"):
        qmart.price_bounds(calls(), ["S", "1 / S", "S**2"])
    with pytest.raises(ValueError, match=rf"lower bound of claims\['square'\] {SPREAD}"):
        qmart.price_bounds(calls(), {"stock": "S", "square": "S**2"})


def test_other_claims_keep_their_bounds():
    def lower(market, claim):
        return qmart.price_bound(market, claim, "lower").price

    assert lower(calls(), "max(S - 1000, 0)") == pytest.approx(1)
    assert lower(calls(), "sqrt(S)") == pytest.approx(99 / np.sqrt(110))
    assert lower(calls(), "1 / S") == pytest.approx(1 / 99, rel=1e-4)
    assert lower(puts(), "S**2") == pytest.approx(100**2 / (1 - 1 / 40))
    assert lower(puts(), "where(S > 0, 1 / S, 0)") == pytest.approx(0.975**2 / 100, rel=1e-4)


def test_a_weak_arbitrage_that_forces_no_weight():
    market = OptionMarket([110], [True], [0], [0], **CARRY)
    assert qmart.find_arbitrage(market).kind == "weak"
    assert qmart.price_bound(market, "S**2", "lower").price == pytest.approx(100**2)


def test_a_fee_is_a_cure():
    bound = qmart.price_bound(calls(fee=0.005), "S**2", "lower")
    assert bound.status == "optimal"
    assert bound.price == pytest.approx(least_square(0.001, 0.995))


def test_sizes_are_a_cure():
    """A law may then miss the bid of call 120, at a cost of the size for each unit."""
    least = minimize_scalar(
        lambda mass: least_square(mass, 1 - 10 * mass) + 1e4 * 10 * mass,
        bounds=(1e-4, 1e-2),
        options={"xatol": 1e-10},
    )
    bound = qmart.price_bound(calls(bid_size=1e4, ask_size=1e4), "S**2", "lower")
    assert bound.price == pytest.approx(least.fun)


@EXACT
@pytest.mark.parametrize("spread", [1e-1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10])
def test_a_spread_that_is_nearly_free_is_optimal_only_if_it_is_right(spread, method):
    market = calls(spread)
    truth = float(least_square((Fraction(market.ask[0]) - 1) / 10))
    try:
        bound = qmart.price_bound(market, "S**2", "lower", method=method)
    except qmart.SolverError:
        assert spread < 1e-4 or method == "highs"  # whose tolerances are absolute
    else:
        assert bound.price <= truth * (1 + 1e-12)
        assert bound.price == pytest.approx(truth, rel=1e-6 if bound.status == "optimal" else 1e-3)


def test_a_repair_can_leave_such_quotes():
    with pytest.raises(ValueError, match=r'does not exist.*how="drop".*the trade with size='):
        qmart.price_bound(qmart.repair(calls(-0.1)), "S**2", "lower")
    dropped = qmart.repair(calls(-0.1), how="drop")
    assert qmart.price_bound(dropped, "S**2", "lower").status == "optimal"
    sized = qmart.repair(calls(-0.1, bid_size=100, ask_size=100))
    assert qmart.price_bound(sized, "S**2", "lower").status == "optimal"


def test_the_chain_in_the_vix_white_paper(shared_data):
    columns = "strike,call bid,call ask,put bid,put ask"
    chain = qmart.read_chain(shared_data / "vixnearterm.dat", columns=columns)
    with pytest.raises(ValueError, match=r"not exist.*buy 1 of call 2175, sell 1 of call 2225"):
        qmart.price_bounds(chain.market(), "S**2")
    assert qmart.price_bound(chain.market(fee=0.01), "S**2", "lower").status == "optimal"
