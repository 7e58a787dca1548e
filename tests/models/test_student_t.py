import numpy as np
import pytest
from scipy import stats

import qmart
from qmart.models import black_scholes, student_t


@pytest.mark.parametrize("degrees", [2.5, 4, 30])
def test_log_returns_have_the_cut_t_law(degrees):
    market = student_t(50, 0.3, 0.04, 4001, degrees=degrees, deviations=8)
    logs, p = np.log(market.payoffs[1]), market.probabilities
    law = stats.t(degrees, loc=logs[2000], scale=0.3 / stats.t(degrees).std())
    np.testing.assert_allclose(p, law.pdf(logs) / law.pdf(logs).sum(), rtol=1e-4)
    assert logs[-1] - logs[0] == pytest.approx(2 * 8 * 0.3)
    assert market.payoffs[1] @ p == pytest.approx(50 * np.exp(0.04))
    assert qmart.find_arbitrage(market) is None


def test_it_tends_to_black_scholes_and_has_dearer_tails():
    def put(degrees):
        return qmart.entropy_measure(student_t(mu=0, degrees=degrees)).price("max(50 - S, 0)")

    lognormal = black_scholes(100, 0.2, 0).put_price(50)
    assert put(1e7) == pytest.approx(lognormal, rel=2e-3)
    assert put(4) > 20 * lognormal


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degrees": 2}, "degrees must be"),
        ({"deviations": 0}, "deviations must be"),
        ({"sigma": -1}, "sigma must be"),
        ({"scenarios": 1}, "scenarios must be"),
        ({"mu": 3}, "does not enclose"),
        ({"sigma": 50}, "too wide"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        student_t(**options)
