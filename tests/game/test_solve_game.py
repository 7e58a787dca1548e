import os
import pickle
import signal
import threading
import time
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

import qmart

FIRST_ORDER = ["optimistic", "stochastic"]
METHODS = ["auto", "newton", *FIRST_ORDER]


def highs_value(matrix):
    rows, columns = matrix.shape
    result = linprog(
        np.append(np.zeros(columns), 1),
        A_ub=np.hstack([matrix, -np.ones((rows, 1))]),
        b_ub=np.zeros(rows),
        A_eq=[np.append(np.ones(columns), 0)],
        b_eq=[1],
        bounds=[(0, None)] * columns + [(None, None)],
    )
    assert result.status == 0
    return result.fun


def random_game(shape, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, shape)


def assert_proven(game, matrix):
    low, high = game.bracket
    slack = 1e-14 * np.abs(matrix).max()
    for strategy in (game.row, game.column):
        assert strategy.min() >= 0
        assert strategy.sum() == pytest.approx(1, abs=1e-12)
    assert (game.row @ matrix).min() >= low - slack
    assert (matrix @ game.column).max() <= high + slack
    assert low <= game.value <= high


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (7, 37), (45, 6), (5, 2100)])
def test_the_bracket_holds_the_value_from_highs(method, shape, instruction_set):
    for seed in range(2):
        matrix = random_game(shape, seed) + 3
        game = qmart.solve_game(matrix, atol=0.03, seed=seed, method=method)
        low, high = game.bracket
        assert game.status == "optimal"
        assert high - low <= 0.03
        assert low - 1e-9 <= highs_value(matrix) <= high + 1e-9
        assert_proven(game, matrix)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scale", "shift"), [(1e-100, 0), (1e100, 0), (1, 1e9), (1e3, -5e3)])
def test_units_do_not_matter(method, scale, shift):
    matrix = np.array([[3, -1], [-2, 1]]) * scale + shift
    game = qmart.solve_game(matrix, atol=0.05 * scale, method=method)
    assert game.bracket[0] <= scale / 7 + shift <= game.bracket[1]
    assert game.row == pytest.approx([3 / 7, 4 / 7], abs=0.02)


def test_the_optimistic_method_reaches_many_digits():
    matrix = random_game((6, 8))
    game = qmart.solve_game(matrix, atol=1e-10, method="optimistic")
    assert game.value == pytest.approx(highs_value(matrix), abs=1e-9)
    assert game.cost.iterations < 1e5  # a gap of 1 / steps would need 1e10
    assert_proven(game, matrix)


def with_outliers(rng, shape):
    matrix = rng.uniform(-1, 1, shape)
    matrix[1 + rng.integers(shape[0] - 1, size=3), 1] = -(10 ** rng.uniform(3, 13, 3))
    matrix[0, 2 + rng.integers(shape[1] - 2, size=3)] = 10 ** rng.uniform(3, 13, 3)
    return matrix


AWKWARD = {
    "uniform": lambda rng, shape: rng.random(shape),
    "ties": lambda rng, shape: rng.integers(-1, 2, shape) * 1.0,
    "rank one": lambda rng, shape: np.outer(*map(rng.standard_normal, shape)),
    "smooth": lambda rng, shape: np.subtract.outer(*map(rng.random, shape)) ** 2,
    "heavy tails": lambda rng, shape: rng.standard_cauchy(shape),
    "outliers": with_outliers,
    "uneven rows": lambda rng, shape: (
        rng.normal(size=shape) * np.logspace(-5, 5, shape[0])[:, None]
    ),
    "far from zero": lambda rng, shape: rng.random(shape) + 1e7,
}


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("shape", [(4, 5), (30, 25), (12, 2000)])
def test_six_digits_are_proven_in_exact_arithmetic(method, kind, shape):
    matrix = AWKWARD[kind](np.random.default_rng(1), shape)
    game = qmart.solve_game(matrix, atol=1e-6, method=method)
    exact = np.vectorize(Fraction)
    entries, row, column = exact(matrix), exact(game.row), exact(game.column)
    low, high = game.bracket
    assert high - low <= 1e-6
    assert min(row @ entries) / sum(row) >= low
    assert max(entries @ column) / sum(column) <= high


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("swapped", [False, True])
def test_a_huge_entry_does_not_stall_a_game(method, swapped):
    matrix, atol = np.array([[3, -1], [-2, 1], [-1e9, 5]]), 1e-2 if method == "stochastic" else 1e-9
    game = qmart.solve_game(-matrix.T if swapped else matrix, atol, method=method)
    low, high = game.bracket
    assert high - atol <= low <= (-1 if swapped else 1) / 7 <= high
    assert game.cost.iterations < 1e6


def test_a_huge_entry_that_matters_is_solved_or_refused(monkeypatch):
    monkeypatch.setattr("qmart.game.matrix._play._TRIAL_WORK", 2e8)
    matrix = [[3, -2, -1e9], [-1, 1, 5]]  # the first row's weight is 6 / (1e9 + 9)
    assert qmart.solve_game(matrix, 1e-10).value == pytest.approx(-1 + 24e-9, abs=1e-10)
    with pytest.raises(ValueError, match=r'different sizes.*method="auto"'):
        qmart.solve_game(matrix, 1e-6, method="optimistic")


@pytest.mark.parametrize(("forbidden", "atol"), [(-1e6, 1e-6), (-1e9, 1e-2)])
def test_forbidden_moves_in_every_row(forbidden, atol):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        matrix = np.where(rng.random((20, 20)) < 0.2, forbidden, rng.normal(size=(20, 20)))
        game = qmart.solve_game(matrix, atol)
        assert np.ptp(game.bracket) <= atol
        assert_proven(game, matrix)


def test_a_tolerance_that_stalls_newton_steps_is_refused_after_a_trial(monkeypatch, uniform_draws):
    monkeypatch.setattr("qmart.game.matrix._play._TRIAL_WORK", 2e8)
    with uniform_draws(), pytest.raises(ValueError, match="beyond the precision"):
        qmart.solve_game(random_game((10, 200_000)), 1e-6)


def test_newton_rounds_need_their_gibbs_draws(uniform_draws):
    matrix = random_game((10, 200_000))
    with uniform_draws(), pytest.raises(ValueError, match="beyond the precision"):
        qmart.solve_game(matrix, 1e-6, method="newton")
    assert qmart.solve_game(matrix, 1e-6, method="newton").cost.iterations < 20


@pytest.mark.parametrize("method", METHODS)
def test_one_seed_gives_one_answer_on_any_threads(method):
    matrix = random_game((40, 9000))
    one, three = (qmart.solve_game(matrix, 0.05, 5, method=method, threads=n) for n in (1, 3))
    three = pickle.loads(pickle.dumps(three))
    assert (one.bracket, one.cost.iterations) == (three.bracket, three.cost.iterations)
    assert np.array_equal(one.column, three.column)
    other = qmart.solve_game(matrix, 0.05, 6, method=method)
    if method != "auto":
        assert np.array_equal(one.column, other.column) == (method == "optimistic")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seconds", [0, 0.05])
def test_a_time_limit_returns_a_proven_bracket(method, seconds):
    matrix = random_game((300, 200))
    game = qmart.solve_game(matrix, atol=1e-300, method=method, time_limit=seconds)
    assert game.status == "limit"
    assert_proven(game, matrix)


def test_playing_on_at_rounding_error_does_no_harm():
    game = qmart.solve_game([[3, -1], [-2, 1]], atol=1e-300, time_limit=0.1)
    assert game.bracket[0] <= 1 / 7 <= game.bracket[1]


def test_progress_shows_the_gap_closing(capsys):
    seen = []
    game = qmart.solve_game(random_game((20, 30)), atol=1e-3, progress=seen.append)
    gaps = [state.bracket[1] - state.bracket[0] for state in seen]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[0] > 0.1
    assert seen[-1].bracket == game.bracket
    assert capsys.readouterr() == ("", "")
    qmart.solve_game(random_game((20, 30)), progress=True)
    assert "gap" in capsys.readouterr().err


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_stops_a_run(method):
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    start = time.perf_counter()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        qmart.solve_game(random_game((300, 300)), atol=1e-300, method=method, time_limit=30)
    assert time.perf_counter() - start < 10  # far from the time limit, however busy the computer


@pytest.mark.parametrize("method", FIRST_ORDER)
def test_a_hopeless_tolerance_is_refused_with_its_steps(method, monkeypatch):
    monkeypatch.setattr("qmart.game.matrix._play._TRIAL_WORK", 2e7)
    with pytest.raises(ValueError, match=r"would take about \d\.\d\de\+\d+ steps.*time_limit"):
        qmart.solve_game(random_game((200, 200)), atol=1e-12, method=method)


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[1, np.nan]], {}, r"F\[0, 1\] is NaN"),
        ([[1], [np.inf]], {}, r"F\[1, 0\] is inf"),
        ([1, 2], {}, "must be a matrix"),
        ([[]], {}, "must be a matrix"),
        ([[1, 2], [3]], {}, "rectangular"),
        ([[1j]], {}, "real numbers"),
        ([[1, 2]], {"atol": 0}, "atol must be positive"),
        ([[1, 2], [2, 0]], {"atol": 1e-18}, "lost in rounding"),
        ([[1, 2]], {"seed": -1}, "seed"),
        ([[1, 2]], {"method": "simplex"}, "optimistic, stochastic"),
    ],
)
def test_bad_input_is_named(matrix, options, message):
    with pytest.raises(ValueError, match=message):
        qmart.solve_game(matrix, **options)
