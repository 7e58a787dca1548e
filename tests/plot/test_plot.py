import subprocess
import sys

import numpy as np
import pytest

import qmart
from qmart import plot
from qmart.market.options import OptionMarket

Figure = pytest.importorskip("matplotlib.figure").Figure

CALL = "max(S - 100, 0)"


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def market():
    return qmart.Market([[1, 1, 1], [120, 80, 100]], [1, 100], probabilities=[0.25, 0.25, 0.5])


def drawn(ax):
    return {line.get_label(): line.get_xydata() for line in ax.get_lines()}


def test_bounds_are_drawn_in_order_of_strike(market, ax):
    found = qmart.price_bounds(market, ["max(S - 110, 0)", "max(S - 90, 0)", CALL])
    assert plot.bounds([110, 90, 100], found, ax=ax) is ax
    lower, upper = (line.get_xydata() for line in ax.get_lines())
    np.testing.assert_allclose(lower, [[90, 10], [100, 0], [110, 0]], atol=1e-9)
    np.testing.assert_allclose(upper, [[90, 15], [100, 10], [110, 5]])


def test_infinite_and_missing_bounds_are_marked_and_never_joined(ax):
    market = qmart.Market([[1, 0]], [1])
    finite, endless = qmart.price_bounds(market, [[1, 0], [0, 1]])
    lines = drawn(plot.bounds([1, 2, 3], [finite, endless, None], label="band", ax=ax))
    np.testing.assert_array_equal(lines["band"][:, 1], [1, 0, np.nan])
    assert lines["band: no upper bound"][:, 0].tolist() == [2]
    assert lines["band: no measure"][:, 0].tolist() == [3]
    assert ax.get_xlim()[1] >= 3


def test_a_hedge_is_drawn_against_the_underlying(market, ax):
    lines = drawn(plot.hedge(market, CALL, qmart.price_bounds(market, CALL), ax=ax))
    np.testing.assert_allclose(lines["claim"], [[80, 0], [100, 0], [120, 20]])
    paid = lines["upper hedge, worth 10"]
    np.testing.assert_allclose(paid, [[80, 0], [100, 10], [120, 20]], atol=1e-9)


def test_a_hedge_on_several_stocks_lies_above_the_diagonal(ax):
    market, claim = qmart.models.basket(2, 2, 50_000), "max(mean(S1, S2) - 100, 0)"
    upper = qmart.price_bound(market, claim)
    owed, paid = plot.hedge(market, claim, upper, ax=ax).get_lines()[0].get_xydata().T
    assert len(owed) < 10_000
    assert (paid - owed).min() == pytest.approx(0, abs=1e-8)
    assert paid.max() == pytest.approx((upper.hedge @ market.payoffs).max(), rel=0.01)


def test_a_million_scenarios_are_thinned_without_losing_a_spike(ax):
    market = qmart.models.black_scholes(scenarios=1_000_001)
    claim = np.zeros(market.shape[1])
    claim[[123_457, 765_431]] = 1, -1
    points = drawn(plot.hedge(market, claim, qmart.price_bound(market, claim), ax=ax))["claim"]
    assert len(points) <= 8000
    stock = market.payoffs[1]
    assert points[points[:, 1] != 0].tolist() == [[stock[123_457], 1], [stock[765_431], -1]]


def test_density_divides_by_the_probabilities(market, ax):
    (line,) = plot.density(market, [0.125, 0.125, 0.75], ax=ax).get_lines()
    np.testing.assert_allclose(line.get_xydata(), [[80, 0.5], [100, 1.5], [120, 0.5]])


@pytest.mark.parametrize(("carried", "points"), [([3, 50, 51], 3), (range(40, 60), 101)])
def test_atoms_are_stems_and_a_run_is_a_curve(ax, carried, points):
    measure = np.isin(range(101), carried)
    (line,) = plot.density(qmart.models.black_scholes(), measure * 0.1, ax=ax).get_lines()
    assert len(line.get_xdata()) == points
    assert ax.get_xscale() == "log"


def test_a_chains_measure_is_drawn_on_its_refined_scenarios(ax):
    market = OptionMarket([0, 90, 110], [1, 1, 1], [100, 12, 2], [100, 12, 2])
    lower = qmart.price_bound(market, "max(S - 97, 0)", side="lower")
    spots, weights = plot.density(market, lower, ax=ax).get_lines()[0].get_xydata().T
    assert ax.get_ylabel() == "Arrow price q"
    assert weights @ np.maximum(spots - 97, 0) == pytest.approx(lower.price)


def test_convergence_ends_on_the_proven_bracket(market, ax):
    history = []
    upper = qmart.price_bound(market, CALL, method="game", progress=history.append)
    low, high = (line.get_ydata()[-1] for line in plot.convergence(history, ax=ax).get_lines())
    assert (low, high) == pytest.approx(upper.bracket)


@pytest.mark.parametrize(("last", "scale"), [(40_000, "linear"), (4_000_000, "symlog")])
def test_convergence_keeps_the_first_report_in_view(ax, last, scale):
    history = [qmart.Progress("upper", (1, 2), steps, 0.0) for steps in (0, 4000, last)]
    assert plot.convergence(history, ax=ax).get_xscale() == scale
    assert ax.get_xlim()[0] <= 0


def test_without_an_axes_a_figure_is_made(market):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = plot.density(market, market.probabilities)
    assert pyplot.fignum_exists(ax.figure.number)
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda m, b: plot.bounds([1, 2], [b]), "strikes"),
        (lambda m, b: plot.bounds([1], b), "must be a list"),
        (lambda m, b: plot.bounds([1], [b.upper]), r"intervals\[0\]"),
        (lambda m, b: plot.bounds([1], [b], ax=Figure()), "ax must be"),
        (lambda m, b: plot.hedge(qmart.models.black_scholes(), CALL, b), "another market"),
        (lambda m, b: plot.hedge(m, [CALL, CALL], b), "one claim"),
        (lambda m, b: plot.density(m, [1, -1, 1]), r"measure\[1\] is -1"),
        (lambda m, b: plot.density(m, [1, 1]), "measure"),
        (lambda m, b: plot.convergence([]), "progress=history.append"),
    ],
)
def test_bad_input(market, draw, message):
    with pytest.raises((TypeError, ValueError), match=message):
        draw(market, qmart.price_bounds(market, CALL))


def test_matplotlib_is_needed_only_to_draw():
    script = (
        "import sys; sys.modules['matplotlib'] = None; import qmart.plot; print('imported');"
        "qmart.plot.density(qmart.Market([[1]], [1]), [1])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert done.stdout == "imported\n"
    assert "ModuleNotFoundError: drawing needs qmart's plot extra" in done.stderr
