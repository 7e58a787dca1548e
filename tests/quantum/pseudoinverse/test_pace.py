"""Progress, the estimated time and the time limit, on a clock that ticks once for each sweep."""

import time

import pytest

import qmart
from qmart.quantum.pseudoinverse import _native_backend as native_backend

MARKET = qmart.models.black_scholes(spot=10, sigma=0.2, mu=0.05)


def price(backend="native", **options):
    return qmart.least_squares_price(MARKET, "max(S - 10, 0)", backend, basis="assets", **options)


@pytest.fixture
def sweeps(monkeypatch):
    """Each takes a second."""
    done, sweep, start = [], native_backend.sweep, time.perf_counter()
    monkeypatch.setattr(native_backend, "sweep", lambda *given: done.append(1) or sweep(*given))
    monkeypatch.setattr(time, "perf_counter", lambda: start + len(done))
    return done


@pytest.mark.parametrize("backend", ["native", "qsim", "subspace"])
def test_progress_ends_at_the_degree_and_changes_nothing(backend):
    seen = []
    found = price(backend, progress=seen.append)
    assert found.price == price(backend).price
    assert (seen[-1].iterations, seen[-1].seconds_left) == (found.cost.degree, 0)


def test_progress_is_shown(capsys):
    degree = price(progress=True).cost.degree
    assert f"query {degree} of {degree}" in capsys.readouterr().err


def test_a_long_run_states_its_time_once(sweeps, caplog):
    seen = []
    degree = price(progress=seen.append).cost.degree
    assert [state.seconds_left for state in seen] == pytest.approx(range(len(sweeps))[::-1])
    price(progress=False)
    assert not caplog.messages
    price()
    assert caplog.messages == [
        f"qmart: simulating {degree} queries will take about {len(seen) - 2} s"
    ]


def test_a_run_that_cannot_finish_is_refused_as_soon_as_its_speed_is_known(sweeps):
    with pytest.raises(TimeoutError, match=r"limit of 10 s is too short.*about 1[78](\.\d)? s"):
        price(time_limit=10)
    assert len(sweeps) == 2
    assert price(time_limit=30).price == price().price


@pytest.mark.parametrize("backend", ["native", "qsim", "subspace"])
def test_no_time_starts_no_run(backend):
    with pytest.raises(ValueError, match="spent before the run"):
        price(backend, time_limit=0)
