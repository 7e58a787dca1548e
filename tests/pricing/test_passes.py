"""Each method's passes, by whose they are, against a count of the kernels' calls."""

import numpy as np
import pytest

import qmart
from qmart._native import game
from qmart.scenarios._source import ArraySource
from tests.reference import markets

CASE = markets.rare_binding(20_000)


def parts(cost):
    found = cost.algorithm_passes, cost.simulator_passes, cost.check_passes
    assert min(found) >= 0
    assert sum(found) == cost.passes
    return found


@pytest.fixture
def reads(monkeypatch):
    """Counts the scans of a market, each stripe as its share, and the sweeps of its features."""
    seen, scan = [], ArraySource.scan

    class Features(game.Features):
        def __init__(self, payoffs, *rest):
            super().__init__(payoffs, *rest)
            seen.append("features")

        def combine(self, *arguments):
            seen.append("features")
            return super().combine(*arguments)

    def counted(*given):
        every = given[-1].every
        seen.append("scan" if every == 1 else 1 / every)
        return scan(*given)

    monkeypatch.setattr(game, "Features", Features)
    monkeypatch.setattr(ArraySource, "scan", counted)
    return seen


@pytest.mark.parametrize("method", ["game", "quantum-game"])
def test_a_game_drops_no_pass(reads, method):
    # No sample of the scenarios carries these prices, so the check of the quotes takes passes too.
    weights = np.bincount(np.argsort(CASE.claim)[-5:], minlength=len(CASE.claim)) / 5
    case = markets.priced(
        None, np.vstack([CASE.payoffs, CASE.claim]), CASE.payoffs[1] ** 2, weights
    )
    cost = qmart.price_bound(case.market(), case.claim, method=method).cost
    algorithm, simulator, check = parts(cost)
    assert cost.passes == len(reads)
    assert check == reads.count("scan") + 1 > 2
    assert (algorithm if method == "quantum-game" else simulator) == 0


def test_a_numeraire_that_must_be_looked_for_costs_the_quantum_game_classical_passes():
    market = qmart.Market([[0.0, 1, 2], [2, 1, 0]], [1, 1])
    assert qmart.price_bound(market, [1, 0, 3], method="quantum-game").cost.algorithm_passes == 2


def test_the_exact_methods(reads):
    market = CASE.market()
    cost = qmart.price_bound(market, CASE.claim).cost
    assert parts(cost) == (round(sum(1 if read == "scan" else read for read in reads)), 0, 0)
    reads.clear()
    assert parts(qmart.price_bound(market, CASE.claim, method="highs").cost) == (1, 0, len(reads))


def test_the_quantum_simplex(reads):
    cost = qmart.price_bound(CASE.market(), CASE.claim, method="quantum-simplex").cost
    algorithm, simulator, check = parts(cost)
    assert (algorithm, check) == (0, len(reads))
    assert simulator > cost.iterations / 2


def test_least_squares():
    market = qmart.models.black_scholes(spot=10, sigma=0.2, mu=0.05, scenarios=1001)
    classical, native = (
        qmart.least_squares_price(market, "max(S - 10, 0)", backend=backend).cost
        for backend in ("numpy", "native")
    )
    assert parts(classical) == (2, 0, 0)
    algorithm, simulator, check = parts(native)
    assert (algorithm, check) == (1, 1)
    assert simulator >= native.degree / 2


def test_a_restricted_bound_sets_its_checks_apart():
    market = qmart.models.black_scholes(spot=10, sigma=0.2, mu=0.05, scenarios=101)
    cost = qmart.price_bound(market, "max(S - 10, 0)", within=qmart.DensityBand(0.5, 2)).cost
    algorithm, simulator, check = parts(cost)
    assert simulator == 0 < min(algorithm, check)
