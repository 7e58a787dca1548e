import pickle
from dataclasses import replace

import numpy as np
import pytest

import qmart
from qmart import Market, least_squares_price
from qmart.models import black_scholes
from qmart.quantum.pseudoinverse import _pricing as pricing
from qmart.quantum.pseudoinverse._bases import BASES

CALL = "max(S - 10, 0)"
CALM = black_scholes(spot=10, sigma=0.2, mu=0.05)
QUANTUM = ("native", "subspace", "qsim")
BACKENDS = ("numpy", *QUANTUM)


def pseudoinverse(market, weighted=False):
    weights = np.sqrt(market.probabilities) if weighted else 1.0
    return weights * (np.linalg.pinv(market.payoffs * weights) @ market.bid)


def redundant_market():
    rng = np.random.default_rng(0)
    payoffs = np.vstack([np.ones(11), rng.normal(size=11) * 1e3])
    payoffs = np.vstack([payoffs, payoffs.sum(axis=0), np.zeros(11)])
    real_world = rng.dirichlet(np.full(11, 30))
    return Market(payoffs, payoffs @ rng.dirichlet(np.full(11, 30)), probabilities=real_world)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("backend", BACKENDS)
def test_price_norm_and_measure_with_redundant_assets(backend, weighted):
    market, claim = redundant_market(), np.arange(11.0) - 9
    exact = pseudoinverse(market, weighted)
    found = least_squares_price(market, claim, backend, weighted=weighted)
    assert abs(found.price - claim @ exact) <= max(found.error, 1e-11) <= 1e-3 * abs(claim @ exact)
    assert np.asarray(found.measure) == pytest.approx(exact, abs=1e-4)
    length = np.linalg.norm(exact / np.sqrt(market.probabilities) if weighted else exact)
    assert found.norm == pytest.approx(length, rel=1e-3)
    assert (found.cost.level, found.cost.counting) == {
        "numpy": (None, "counted"),
        "native": ("state vector", "counted"),
        "qsim": ("circuit", "counted"),
        "subspace": ("classical decomposition", "estimated"),
    }[backend]
    assert pickle.loads(pickle.dumps(found)).price == found.price


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_complete_market_gives_the_unique_price(backend):
    market = Market([[1, 1, 1], [-20, 0, 20], [0, 0, 20]], [0.95, 1, 6])
    lower, upper = qmart.price_bounds(market, [3, 1, 4])
    assert lower.price == pytest.approx(upper.price)
    assert least_squares_price(market, [3, 1, 4], backend).price == pytest.approx(
        upper.price, rel=1e-3
    )


@pytest.mark.parametrize(("confidence", "claim"), [(0.99, CALL), (0.8, "max(S - 30, 0)")])
def test_within_rtol_as_often_as_the_confidence(confidence, claim):
    exact = least_squares_price(CALM, claim, "numpy").price
    prices = np.array(
        [
            least_squares_price(CALM, claim, seed=seed, confidence=confidence).price
            for seed in range(200)
        ]
    )
    assert np.mean(np.abs(prices / exact - 1) <= 1e-3) >= confidence
    assert len(set(prices)) > 1
    assert least_squares_price(CALM, claim, seed=7, confidence=confidence).price == prices[7]


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


def test_queries_grow_as_one_over_rtol():
    rtols = np.logspace(-2, -7, 11)
    costs = [least_squares_price(CALM, CALL, rtol=rtol).cost for rtol in rtols]
    assert slope(1 / rtols, [cost.queries / cost.degree for cost in costs]) == pytest.approx(
        1, abs=0.05
    )
    assert slope(1 / rtols, [cost.queries for cost in costs]) == pytest.approx(1.05, abs=0.1)


@pytest.mark.parametrize(("precondition", "power"), [(False, 2), (True, 1)])
def test_growth_in_kappa(precondition, power):
    costs, shocks, claim = [], np.linspace(-1, 1, 9), np.arange(9.0) ** 2
    for spread in np.geomspace(0.5, 0.03, 5):
        market = Market([np.ones(9), 1 + spread * shocks], [1, 1 + spread / 10])
        found = least_squares_price(market, claim, basis="assets", precondition=precondition)
        assert found.price == pytest.approx(claim @ pseudoinverse(market), rel=1e-3)
        costs.append(found.cost)
    kappas = [cost.kappa for cost in costs]
    assert slope(kappas, [cost.degree for cost in costs]) == pytest.approx(1, abs=0.02)
    assert slope(kappas, [cost.queries for cost in costs]) == pytest.approx(power, abs=0.2)


@pytest.mark.parametrize("backend", ["native", "subspace"])
def test_without_sampling_one_run_gives_the_amplitude(backend):
    found = least_squares_price(CALM, CALL, backend, rtol=1e-9, sampling=False)
    assert found.price == pytest.approx(
        np.maximum(CALM.payoffs[1] - 10, 0) @ pseudoinverse(CALM), rel=1e-9
    )
    assert (found.cost.queries, found.cost.readout) == (found.cost.degree, "exact")


def test_tomography_gives_a_signed_measure_that_prices_other_claims():
    market = black_scholes()
    exact, stock = pseudoinverse(market), market.payoffs[1]
    found = least_squares_price(market, CALL, allow_signed=True, tomography=True)
    measure = np.asarray(found.measure)
    assert 1e-7 < np.linalg.norm(measure - exact) / np.linalg.norm(exact) <= 1e-3
    assert np.array_equal(np.sign(measure), np.sign(exact))
    for other in (np.maximum(10 - stock, 0), stock > 10):
        assert other @ measure == pytest.approx(other @ exact, rel=1e-3)
    assert found.cost.queries > found.cost.shots * found.cost.degree > 0


@pytest.mark.parametrize("backend", QUANTUM)
def test_the_answer_does_not_come_from_the_classical_one(backend, monkeypatch):
    market, claim, fit = redundant_market(), np.arange(11.0), pricing.fit
    honest = least_squares_price(market, claim, backend)
    monkeypatch.setattr(
        pricing, "fit", lambda *given: replace(fit(*given), measure=None, price=7.0, norm=3.0)
    )
    misled = least_squares_price(market, claim, backend)
    assert (misled.price, misled.norm) == (honest.price, honest.norm)


def test_reference_values():
    fine = black_scholes(spot=10, sigma=0.2, mu=0.05, scenarios=2**14)
    assert least_squares_price(fine, CALL, "numpy").price == pytest.approx(2.645, abs=1e-3)
    driftless = black_scholes(spot=10, sigma=0.2, mu=0, scenarios=2**14)
    found = least_squares_price(driftless, CALL, weighted=True, rtol=1e-6)
    assert found.price == pytest.approx(driftless.call_price(10), rel=1e-5)


@pytest.mark.parametrize("backend", ["numpy", "native"])
def test_the_papers_market_is_refused_with_its_negative_mass(backend):
    with pytest.raises(ValueError, match=r"negative mass 0\.02(9|8[5-9]).*allow_signed=True"):
        least_squares_price(black_scholes(), CALL, backend)
    found = least_squares_price(black_scholes(), CALL, backend, allow_signed=True)
    exact = pseudoinverse(black_scholes())
    assert found.negative_mass == pytest.approx(-exact[exact < 0].sum())
    assert "not a least-squares market" in found.warnings[0]


def test_the_classical_answer_keeps_the_digits_that_the_gram_matrix_loses():
    shocks = np.tile([-1.0, 1.0], 500_000)
    market = Market([np.ones(len(shocks)), 1 + 2.0**-24 * shocks], [1, 1 + 2.0**-25])
    found = least_squares_price(market, shocks > 0, "numpy")
    assert abs(found.price - 0.75) <= found.error < 1e-6


def test_midpoints_are_fitted_and_one_sided_quotes_only_checked():
    payoffs, call = [[1, 1, 1], [80, 100, 120], [0, 0, 20]], [0, 0, 1]
    market = Market(payoffs, bid=[0.99, 99, -np.inf], ask=[1.01, 101, 8])
    assert least_squares_price(market, call).price == pytest.approx(1 / 3, rel=1e-3)
    with pytest.raises(ValueError, match=r"values asset 2 at 6\.666.*outside its quotes"):
        least_squares_price(Market(payoffs, bid=market.bid, ask=[1.01, 101, 5]), call)


@pytest.mark.parametrize(
    "options", [{"basis": b, "precondition": p} for b in BASES for p in (False, True)]
)
def test_midpoints_that_disagree_are_fitted_as_the_pseudoinverse_does(options):
    market = Market([[1, 1, 1], [9, 10, 11], [9, 10, 11]], bid=[1, 9.8, 10], ask=[1, 10.2, 10.4])
    exact = 1 / 3 + 0.1 / 2
    assert least_squares_price(market, [0, 0, 1], **options).price == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("prices", [[1, 130, 130], [1, 100, 101]])
def test_an_arbitrage_is_raised_even_if_a_signed_measure_is_allowed(prices):
    market = Market([[1, 1, 1], [80, 100, 120], [80, 100, 120]], prices)
    with pytest.raises(qmart.ArbitrageError):
        least_squares_price(market, [0, 0, 1], allow_signed=True)


def test_a_price_of_zero_warns_unless_atol_is_given():
    found = least_squares_price(CALM, "S - 10")
    assert abs(found.price) <= found.error < 1e-7
    assert "known only within" in found.warnings[0]
    found = least_squares_price(CALM, "S - 10", atol=1e-3)
    assert abs(found.price) <= found.error <= 1e-3
    assert not found.warnings
    assert least_squares_price(CALM, "0 * S").price == 0


@pytest.mark.parametrize("scale", [1e-200, 1e140])
def test_the_claims_units_do_not_matter(scale):
    found = least_squares_price(CALM, scale * CALM.payoffs[1])
    assert found.price / scale == pytest.approx(10, rel=1e-3)


def test_runs_that_cannot_work_are_refused_before_they_start(monkeypatch):
    monkeypatch.setattr("qmart.quantum.pseudoinverse._algorithm.Pricer.price", pytest.fail)
    with pytest.raises(ValueError, match=r"by \S+ in complex64.*'native' would serve"):
        least_squares_price(CALM, CALL, "qsim", rtol=1e-7)
    with pytest.raises(ValueError, match=r"at most 2,001, but kappa = 4\d\d.*'native' would serve"):
        least_squares_price(
            Market([[1, 1], [99.5, 100.5]], [1, 100]), [0, 1], "qsim", basis="assets"
        )
    with pytest.raises(ValueError, match=r"degree of at most .*'numpy' would serve"):
        least_squares_price(Market([[1, 1], [1, 1.000002]], [1, 1.000001]), [0, 1], basis="assets")
    with pytest.raises(ValueError, match=r"tomography to rtol=1e-08 needs \S+ shots"):
        least_squares_price(CALM, CALL, rtol=1e-8, tomography=True)
    monkeypatch.setattr("qmart.quantum.pseudoinverse._backends.memory_limit", lambda: 2**20)
    with pytest.raises(ValueError, match=r"needs \S+ GiB of memory.*'subspace' would serve"):
        least_squares_price(black_scholes(10, 0.2, 0.05, 2**16), CALL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "cirq"}, "backend must be one of numpy, native"),
        ({"rtol": 0}, "rtol must be"),
        ({"rtol": np.nan}, "rtol must be a finite number"),
        ({"confidence": 99}, "confidence must be"),
        ({"atol": -1}, "atol cannot be negative"),
        ({"seed": -1}, "seed must be"),
        ({"weighted": [0.5, 0.5]}, "weighted must be True or False"),
        ({"weighted": True}, "give Market probabilities="),
        ({"tomography": True, "backend": "numpy"}, "needs a quantum backend"),
        ({"precondition": True, "backend": "numpy"}, "needs a quantum backend"),
        ({"basis": "hats"}, "basis must be one of auto, assets, sampled, butterflies"),
        ({"time_limit": -1}, "time_limit cannot be negative"),
        ({"progress": "yes"}, "progress must be"),
        ({"claim": [[0, 1], [1, 0]]}, "takes one claim"),
        ({"market": Market([[1, 1]], bid=[1], ask=[np.inf])}, "both a bid and an ask"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        least_squares_price(**{"market": Market([[1, 1]], [1]), "claim": [0, 1]} | options)


def test_the_users_circuit_holds_the_measure_and_the_price():
    market, claim = Market([[1, 1, 1], [-1, 0, 2]], [1, 0.1]), np.array([0, 0.6, 0.8])
    found = least_squares_price(market, claim, sampling=False)
    output = found.circuit().final_state_vector()[:3].real
    assert output @ output == pytest.approx(found.cost.success_probability)
    assert output / output.sum() == pytest.approx(pseudoinverse(market), rel=1e-3)
    tested = found.circuit(hadamard_test=True).final_state_vector()
    assert 2 * np.linalg.norm(tested[::2]) ** 2 - 1 == pytest.approx(claim @ output)
    assert found.qasm().count("OPENQASM 2.0;") == 1
    with pytest.raises(ValueError, match="needs a quantum backend"):
        least_squares_price(market, claim, "numpy").circuit()


@pytest.mark.parametrize("rtol", [0.5, 1e-4, 1e-11])
def test_the_stated_error_holds_where_the_polynomial_is_at_its_worst(rtol):
    """A lone asset's singular value is 1, an end of the range, and the claim lies along it."""
    found = least_squares_price(Market([[3, 4]], [2]), [3, 4], rtol=rtol, sampling=False)
    assert abs(found.price - 2) <= found.error <= 2 * rtol


def test_a_simulator_that_turns_out_too_coarse_is_not_retried_for_ever(monkeypatch):
    monkeypatch.setattr("qmart.quantum.pseudoinverse._polynomial.Inversion.phase_error", 1e-3)
    with pytest.raises(ValueError, match="finds this price only within"):
        least_squares_price(CALM, CALL)


@pytest.mark.parametrize("method", ["least-squares", "quantum-least-squares"])
def test_asking_for_a_least_squares_bound_names_the_function(method):
    with pytest.raises(ValueError, match=r"call qmart\.least_squares_price\(market, claim"):
        qmart.price_bound(CALM, CALL, method=method)
