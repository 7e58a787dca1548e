"""What is said when a restriction cannot be priced within."""

import pickle

import numpy as np
import pytest

import qmart
from qmart import DensityBand, Slope
from qmart._native import restrict
from tests.restricted.reference import reference_bounds

CALL = "max(S - 10, 0)"


def refusal(market, claim, within, **options):
    with pytest.raises(qmart.RestrictionError, match="no arbitrage") as caught:
        qmart.price_bounds(market, claim, within=within, **options)
    assert not isinstance(caught.value, qmart.ArbitrageError)
    return caught.value


def test_the_papers_slope_leaves_no_measure(exact_method):
    """The density must fall about as fast as Girsanov's, by 1 - exp(-0.12) = 0.11308 a step."""
    market = qmart.models.black_scholes()
    error = refusal(market, CALL, Slope(0.1), method=exact_method)
    assert error.sufficient == Slope(0.1131)
    assert "the smallest eta that would do is 0.1131" in str(error)
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
    assert qmart.price_bound(market, CALL, within=error.sufficient).status == "optimal"


@pytest.mark.parametrize(
    ("within", "sufficient"),
    [
        (DensityBand(0.9, 1.1), DensityBand(0.9 * 1.1 / 2.5, 2.5)),
        (DensityBand(0.5, 2), DensityBand(0.5, 2.5)),
        (DensityBand(0.8, np.inf), DensityBand(0.625, np.inf)),
    ],
)
def test_the_band_that_would_do(within, sufficient):
    """The only measure has the density (2.5, 0.625)."""
    market = qmart.Market([[1, 1], [80, 120]], [1, 100], probabilities=[0.2, 0.8])
    wider = refusal(market, [0, 1], within).sufficient
    assert (wider.low, wider.high) == pytest.approx((sufficient.low, sufficient.high), rel=1e-3)
    assert reference_bounds(market, np.ones(2), wider) is not None


@pytest.mark.parametrize("within", [Slope(0.5), DensityBand(0.5, 2)], ids=repr)
def test_nothing_does_when_the_quotes_need_an_impossible_scenario(within):
    market = qmart.Market([[1, 1, 1], [80, 90, 120]], [1, 100], probabilities=[0.5, 0.5, 0])
    assert refusal(market, [0, 0, 1], within).sufficient is None


@pytest.mark.parametrize("within", [Slope(0.5), DensityBand(0.5, 2)], ids=repr)
@pytest.mark.parametrize("quotes", [(130, 130), (101, 99)], ids=["dear", "crossed"])
def test_an_arbitrage_is_still_an_arbitrage(exact_method, within, quotes):
    bid, ask = ([1, quote] for quote in quotes)
    market = qmart.Market([[1, 1], [80, 120]], bid=bid, ask=ask, probabilities=[0.5, 0.5])
    with pytest.raises(qmart.ArbitrageError):
        qmart.price_bounds(market, [0, 1], within=within, method=exact_method)


@pytest.mark.parametrize("method", ["game", "quantum-game", "quantum-simplex"])
def test_other_methods_refuse(method):
    with pytest.raises(ValueError, match=f"'{method}' cannot take a restriction"):
        qmart.price_bound(qmart.models.black_scholes(), CALL, within=Slope(1), method=method)


@pytest.mark.parametrize(
    ("probabilities", "within", "message"),
    [
        (None, Slope(1), "probabilities, but this market has none"),
        ([0.5, 0.5], 0.2, "a qmart.Slope or a qmart.DensityBand, not 0.2"),
        ([0.5, 0.5], DensityBand(0, np.inf), "no quote limits the weight of scenario 0"),
    ],
)
def test_unusable_restrictions(probabilities, within, message):
    market = qmart.Market([[-1, 1]], [0], probabilities=probabilities)
    with pytest.raises(ValueError, match=message):
        qmart.price_bounds(market, [0, 1], within=within)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Slope, (-0.1,), "eta cannot be negative"),
        (Slope, (np.nan,), "eta must be a finite number"),
        (Slope, (0.1, 0), "trend must be positive"),
        (DensityBand, (-1, 2), "low cannot be negative"),
        (DensityBand, (0, "2"), "high must be a finite number"),
        (DensityBand, (2, 1), "low=2 is above high=1"),
    ],
)
def test_bad_parameters(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)


@pytest.mark.parametrize("fault", ["look_ahead", "follow"])
def test_a_faulty_oracle_gives_no_price(monkeypatch, fault):
    """With ratios nearer 1 it misses the worst measure; with wider ones it breaks the slope."""
    honest, power = getattr(restrict, fault), {"look_ahead": 0.9, "follow": 1.1}[fault]
    monkeypatch.setattr(
        restrict, fault, lambda down, up, *rest: honest(down**power, up**power, *rest)
    )
    stock = np.linspace(5, 15, 21)
    market = qmart.Market([np.ones(21), stock], [1, 10], probabilities=np.full(21, 1 / 21))
    monkeypatch.setattr("qmart.restricted._bounds._MOST_FOR_HIGHS", 0)
    with pytest.raises(qmart.SolverError):
        qmart.price_bound(market, CALL, within=Slope(0.2))
