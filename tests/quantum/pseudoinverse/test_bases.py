"""Each basis against NumPy's pseudoinverse of the market's own assets."""

from dataclasses import replace

import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

import qmart
from qmart import Market, least_squares_price
from qmart.quantum._qsim import final_state
from qmart.quantum.pseudoinverse import _bases as bases
from qmart.quantum.pseudoinverse import _native_backend as native_backend
from qmart.quantum.pseudoinverse import _polynomial as polynomial
from qmart.quantum.pseudoinverse import _sampled_basis as sampled_basis
from qmart.quantum.pseudoinverse._butterflies import butterfly_basis
from qmart.quantum.pseudoinverse._system import Assets

NAMED = ("assets", "sampled", "butterflies")
CHANGED = pytest.mark.parametrize("basis", NAMED[1:])


def grid(scenarios):
    return np.geomspace(30, 300, scenarios)


def draws(scenarios):
    return 100 * np.exp(0.3 * np.random.default_rng(0).normal(size=scenarios))


def options(stock, calls=(80, 100, 120), puts=(90, 110, 130)):
    strikes = [(1, strike) for strike in calls] + [(-1, strike) for strike in puts]
    paid = [np.maximum(sign * (stock - strike), 0) for sign, strike in strikes]
    return np.array([np.ones(len(stock)), stock, *paid])


def market_of(payoffs):
    """Its least-squares measure is positive, weighted or not, and is not uniform."""
    payoffs = np.asarray(payoffs, float)
    chances = np.random.default_rng(0).uniform(0.9, 1.1, payoffs.shape[1])
    measure = chances * (2 + payoffs[1] / np.abs(payoffs[1]).max())
    return Market(payoffs, payoffs @ measure / measure.sum(), probabilities=chances / chances.sum())


def claim_on(market):
    return np.sqrt(np.abs(market.payoffs[1:3].sum(axis=0)))


def pseudoinverse(market, weighted=False):
    weights = np.sqrt(market.probabilities) if weighted else 1.0
    return weights * np.linalg.lstsq(market.payoffs * weights, market.bid, rcond=1e-12)[0]


def priced(market, **options):
    """The result, checked against the pseudoinverse."""
    claim, exact = claim_on(market), pseudoinverse(market, options.get("weighted", False))
    found = least_squares_price(market, claim, allow_signed=True, **options)
    rtol = options.get("rtol", 1e-3)
    assert abs(found.price - claim @ exact) <= found.error <= 1.01 * rtol * abs(claim @ exact)
    assert np.linalg.norm(np.asarray(found.measure) - exact) <= rtol * np.linalg.norm(exact)
    return found


def kappa(rows):
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return np.sqrt(len(rows)) / np.linalg.svd(rows, compute_uv=False)[-1]


@pytest.mark.parametrize("precondition", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("basis", NAMED)
@pytest.mark.parametrize("backend", ["native", "subspace", "qsim"])
def test_every_basis_on_every_back_end(backend, basis, weighted, precondition):
    stock = np.linspace(0, 200, 13)
    market = market_of(options(stock, calls=[], puts=[60]))
    flags = {"weighted": weighted, "precondition": precondition}
    cost = priced(market, backend=backend, basis=basis, rtol=0.01, **flags).cost
    rows = market.payoffs * (np.sqrt(market.probabilities) if weighted else 1)
    assert (cost.basis, cost.kappa_before) == (basis, pytest.approx(kappa(rows)))
    assert (cost.basis_reads == 0) == (basis == "assets")
    assert precondition or (cost.kappa < cost.kappa_before) == (basis != "assets")


@pytest.mark.parametrize("basis", NAMED)
def test_within_rtol_as_often_as_the_confidence(basis):
    market = market_of(options(np.linspace(0, 200, 333), calls=[130], puts=[60]))
    claim = claim_on(market)
    prices = [least_squares_price(market, claim, basis=basis, seed=s).price for s in range(200)]
    assert np.mean(np.abs(prices / (claim @ pseudoinverse(market)) - 1) <= 1e-3) >= 0.99


@pytest.mark.parametrize("backend", ["native", "qsim"])
@pytest.mark.parametrize("basis", NAMED)
def test_spoiled_phases_spoil_the_price(basis, backend, monkeypatch):
    market = market_of(options(np.linspace(0, 200, 13), calls=[], puts=[60]))
    honest = priced(market, basis=basis, backend=backend, rtol=0.01).price
    phases = polynomial.Inversion.phases.fget
    monkeypatch.setattr(polynomial.Inversion, "phases", property(lambda self: phases(self) + 0.2))
    spoiled = least_squares_price(market, claim_on(market), backend, 0.01, basis=basis).price
    assert spoiled != pytest.approx(honest, rel=0.05)


@pytest.mark.parametrize("precondition", [False, True])
@CHANGED
def test_circuit_qsim_and_native_agree_amplitude_by_amplitude(basis, precondition):
    market = market_of(options(grid(100)))
    found = priced(market, basis=basis, precondition=precondition, rtol=0.01)
    circuit = found.circuit()
    assert len(circuit.all_qubits()) == found.cost.qubits
    native = native_backend.final_state(found._recipe.transformation)
    on_qsim = final_state(circuit, sorted(circuit.all_qubits())).reshape(native.shape)
    np.testing.assert_allclose(on_qsim[:, 0], native[:, 0], atol=2e-4)
    output, exact = on_qsim[0, 0, :100].real, pseudoinverse(market)
    np.testing.assert_allclose(output / output.sum(), exact, rtol=0.01)


def test_the_assets_give_the_circuit_that_the_default_basis_lacks():
    stock = np.linspace(50, 150, 2**13)
    market = market_of([np.ones(len(stock)), stock, *(stock > k for k in range(60, 141, 10))])
    found = priced(market, rtol=0.02)
    assert found.cost.basis == "sampled"
    circuit = found.circuit()
    output = final_state(circuit, sorted(circuit.all_qubits()))[: len(stock)].real
    np.testing.assert_allclose(output / output.sum(), pseudoinverse(market), rtol=0.02)
    with pytest.raises(ValueError, match="no short circuit"):
        priced(market, rtol=0.02, basis="sampled").circuit()


def test_openqasm_the_hadamard_test_and_tomography_follow_the_basis_and_the_damping():
    market = market_of([[1, 1, 1], [99, 100, 102]])
    found = priced(market, rtol=0.05, precondition=True, tomography=True)
    assert (found.cost.basis, found.cost.qubits) == ("butterflies", 5)
    output, claim = circuit_from_qasm(found.qasm()).final_state_vector()[:3], claim_on(market)
    np.testing.assert_allclose(output / output.sum(), pseudoinverse(market), rtol=0.05)
    tested = found.circuit(hadamard_test=True).final_state_vector()
    overlap = claim @ np.abs(output) / np.linalg.norm(claim)
    assert 2 * np.linalg.norm(tested[::2]) ** 2 - 1 == pytest.approx(overlap, abs=1e-4)


def test_butterflies_are_the_hat_functions_though_no_strike_is_on_the_grid():
    stock, knots = grid(1000), [30, 80, 90, 100, 110, 120, 130, 300]
    payoffs = options(stock)
    system, _ = butterfly_basis(Assets.of(payoffs, payoffs[:, 0]), np.random.default_rng(0))
    hats = np.array([np.interp(stock, knots, peak) for peak in np.eye(8)])
    hats /= np.linalg.norm(hats, axis=1, keepdims=True)
    np.testing.assert_allclose(system.portfolios @ payoffs, hats, atol=1e-10)


def test_strikes_that_the_sample_cannot_tell_apart_take_a_pass():
    stock = grid(100_000)
    apart, close = (options(stock, calls, []) for calls in ([70, 100, 140], [100, 100.1, 100.2]))
    costs = [priced(market_of(payoffs), basis="butterflies").cost for payoffs in (apart, close)]
    assert [cost.basis_reads // len(stock) for cost in costs] == [0, 1]
    assert max(cost.kappa for cost in costs) < 5


ONE_UNDERLYING = {
    "grid": options(grid(5001)),
    "falling": options(grid(5001)[::-1]),
    "draws": options(draws(5001)),
    "repeated scenarios": options(draws(5001).round()),
    "parity": options(draws(5001), puts=(80, 100, 120)),
    "no bond or stock": options(draws(5001))[2:],
    "calls alone": options(draws(5001), puts=())[2:],
    "straddle first": np.vstack([np.abs(draws(5001) - 95), options(draws(5001))]),
    "digital": np.vstack([options(grid(5001)), grid(5001) > 100]),
    "units": options(draws(5001)) * np.logspace(-3, 3, 8)[:, None],
}


@pytest.mark.parametrize("name", ONE_UNDERLYING)
def test_one_underlying_is_recognised_from_plain_arrays(name):
    cost = priced(market_of(ONE_UNDERLYING[name])).cost
    assert cost.basis == "butterflies"
    assert cost.kappa < 6 < cost.kappa_before


@pytest.mark.parametrize(
    "payoffs",
    [np.vstack([options(grid(500)), grid(500) ** 2]), qmart.models.basket(2, 1, 500).payoffs],
    ids=["curved", "two stocks"],
)
def test_other_markets_are_sampled(payoffs):
    market = market_of(payoffs)
    assert priced(market).cost.basis == "sampled"
    with pytest.raises(ValueError, match=r"piecewise linear in one underlying.*'sampled'"):
        priced(market, basis="butterflies")


def test_assets_that_are_well_conditioned_are_kept():
    cost = priced(market_of(np.eye(3) + 0.01)).cost
    assert (cost.basis, cost.basis_reads) == ("assets", 0)


def test_auto_falls_back_on_a_basis_that_the_back_end_can_run(monkeypatch):
    market = market_of(options(grid(64), calls=(), puts=()))
    best = bases.sampled_basis
    monkeypatch.setattr(bases, "butterfly_basis", lambda *given: (None, 0))
    monkeypatch.setattr(
        bases, "sampled_basis", lambda *given: (replace(best(*given)[0], kappa=1.5), 0)
    )
    monkeypatch.setattr(
        "qmart.quantum.pseudoinverse._backends._obstacle",
        lambda name, system, *rest: "cannot" if system.kappa == 1.5 else None,
    )
    assert priced(market).cost.basis == "assets"
    with pytest.raises(ValueError, match="cannot"):
        priced(market, basis="sampled")


@pytest.mark.parametrize("scenarios", [10_000, 200_001])
def test_the_sample_does_not_grow_with_the_scenarios(scenarios):
    cost = priced(qmart.models.basket(8, 3, scenarios), basis="sampled").cost
    assert 900 < cost.basis_reads <= 32 * 33
    assert cost.degree <= 120
    assert 1.1 * np.sqrt(33) < cost.kappa < cost.kappa_before / 50  # the whole Gram would give 1


@pytest.mark.parametrize("redundant", [False, True])
def test_a_spoiled_sample_spoils_kappa_and_not_the_price(redundant, monkeypatch):
    market = market_of(options(grid(999), [100], [100] * redundant))
    honest = priced(market, basis="sampled").cost.kappa
    monkeypatch.setattr(sampled_basis, "weighted_factor", lambda rows, _: np.ones((1, len(rows))))
    monkeypatch.setattr(sampled_basis, "_MOST_SAMPLES", 1)
    assert priced(market, basis="sampled").cost.kappa > 2 * honest


def test_an_asset_that_pays_in_one_scenario_of_a_million():
    payoffs = qmart.models.basket(2, 1, 10**6).payoffs
    cost = priced(market_of(np.vstack([payoffs, np.arange(10**6) == 123_456]))).cost
    assert cost.kappa < 5
    assert cost.basis_reads < 500


def test_rare_assets_that_resemble_each_other_take_a_second_sample():
    stock = draws(100_000)
    market = market_of(options(stock, np.sort(stock)[[-40, -42, -44, -46]], [100]))
    cost = priced(market, basis="sampled").cost
    assert cost.kappa < 6
    assert cost.basis_reads // len(stock) == cost.algorithm_passes - 1 >= 1


@CHANGED
def test_legs_that_nearly_cancel_count_in_the_error(basis):
    shocks = np.tile([-1.0, 1.0], 500)
    market = Market([np.ones(1000), 1 + 2.0**-30 * shocks], [1, 1 + 2.0**-31])
    found = least_squares_price(market, shocks > 0, basis=basis, sampling=False)
    assert abs(found.price - 0.75) <= found.error < 1e-3
    with pytest.raises(ValueError, match="rounds amplitudes by"):
        least_squares_price(market, shocks > 0, basis=basis, rtol=1e-8)


@pytest.mark.parametrize(
    "market",
    [market_of(options(grid(2**14 + 1))), qmart.models.basket(2, 1, 256)],
    ids=["options on a grid", "basket"],
)
def test_markets_with_options_run_on_qsim(market):
    cost = priced(market, backend="qsim", rtol=0.01).cost
    assert (cost.level, cost.gate_counting) == ("circuit", "counted")
    assert cost.degree < 40


def test_a_real_chain(shared_data):
    market = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv").market("2011-03-19")
    exact, found = (
        least_squares_price(market, "max(S - 1302.5, 0)", backend, allow_signed=True)
        for backend in ("numpy", "native")
    )
    assert found.price == pytest.approx(exact.price, rel=1e-3)
    assert found.cost.kappa < 20 < 1e4 < found.cost.kappa_before
