"""Each place where Algorithm 1 is not run as printed: the print fails, and the correction holds."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import softmax
from scipy.stats import chisquare

import qmart
from qmart._native.game import Play
from qmart.game import PaperSearch
from qmart.game.paper._game import PaperGame
from qmart.game.paper._standard_form import standard_form
from qmart.market._binding import bind

PAYOFFS = np.array([[1.0, 1, 1, 1], [0, 1, 2, 4]])
PRICES = np.array([1, 1.6])
CLAIM = np.array([0.0, 0, 1, 3])
LOWER, UPPER = 0.6, 1.2  # the call's intrinsic value, and 1.6 / 4 of its largest payoff
A, C = np.vstack([PAYOFFS, -PAYOFFS]) / 4, np.append(PRICES, -PRICES) / 4


def form(factor=1.0):
    return standard_form(bind(qmart.Market(PAYOFFS, PRICES), CLAIM), factor)


def built(alpha):
    game = PaperGame(form(), alpha, threads=1)
    return np.array([game.payoffs_against(row) for row in np.eye(game.matrix.shape[0])])


def game_value(matrix):
    rows, columns = matrix.shape
    return linprog(
        np.append(np.zeros(columns), 1),
        A_ub=np.hstack([matrix, -np.ones((rows, 1))]),
        b_ub=np.zeros(rows),
        A_eq=[np.append(np.ones(columns), 0)],
        b_eq=[1],
        bounds=[(0, None)] * columns + [(None, None)],
    ).fun


@pytest.mark.parametrize(("factor", "bound"), [(1, UPPER), (-1, LOWER)])
def test_the_objective_is_in_the_unit_interval_and_maximised(factor, bound):
    programme = form(factor)
    assert programme.objective == pytest.approx(CLAIM / 3 if factor > 0 else (3 - CLAIM) / 3)
    value = -linprog(-programme.objective, A_ub=A, b_ub=programme.limits).fun
    assert programme.price(value) == pytest.approx(bound)


def test_the_printed_objective_makes_the_game_miss_the_bound():
    printed = built(0.3)
    printed[2, :-2] *= -1
    assert game_value(built(0.3)) == pytest.approx(0, abs=1e-12)
    assert game_value(printed) > 0.01


def test_the_matrix_has_three_rows_more_than_the_programme():
    expected = np.vstack(
        [
            [1, 1, 1, 1, 1, -1],
            [-1, -1, -1, -1, -1, 1],
            [*(-CLAIM / 3), 0, 0.25],
            np.column_stack([A, np.zeros(4), -C]),
        ]
    )
    assert built(0.25) == pytest.approx(expected)
    assert form().shape == expected.shape == (2 * len(PAYOFFS) + 3, 6)


def test_the_second_row_is_the_negative_of_the_first():
    # Measures of mass 1/2, below the bound R = 1, need the spare column.
    matrix = built(0.1)
    matrix[3:, -1] /= 2
    printed = matrix.copy()
    printed[1, -2] = 1
    assert game_value(matrix) == pytest.approx(0, abs=1e-12)
    assert game_value(printed) > 0.01


@pytest.mark.parametrize("alpha", [0, 0.2, 0.4, 0.45, 0.7, 1])
def test_the_games_value_tells_whether_alpha_is_reached(alpha):
    excess, r = alpha - UPPER / 3, form().dual_norm(np.array([0, 0.75]))
    if excess <= 1e-12:
        assert game_value(built(alpha)) == pytest.approx(0, abs=1e-12)
    else:
        assert game_value(built(alpha)) >= excess / (3 * (r + 1))


def bisect(left, alpha, rounds, reaches):
    right = 1
    for _ in range(rounds):
        left, right = (alpha, right) if reaches(alpha) else (left, alpha)
        alpha = (left + right) / 2
    return left, alpha


def test_the_stated_rounds_suffice_only_for_a_bisection_of_the_unit_interval():
    epsilon = 1 / 16
    rounds = PaperSearch(7, 6, epsilon, 1, 0.01).rounds

    def worst(left, first, slack, answer):
        return max(
            abs(bisect(left, first, rounds, lambda a, v=value: a <= v + slack)[answer] - value)
            for value in np.linspace(0, 1, 1001)
        )

    # The lemma lets a game accept a level up to epsilon above the value.
    assert max(worst(0, 0.5, slack, answer=0) for slack in (0, epsilon)) <= epsilon
    assert worst(0, 0.5, epsilon, answer=1) > 1.4 * epsilon  # the next midpoint
    assert worst(-1, 0.9, 0, answer=1) > 1.5 * epsilon  # from a random point of [-1, 1]


def test_the_value_needs_normalised_strategies():
    search = PaperSearch(7, 6, 0.5, 1, 0.01)
    game, matrix = PaperGame(form(), 0.45, threads=1), built(0.45)
    play = game.play(search.step_size, seed=0)
    play.run(search.steps_per_round, 60.0, 1)
    low, high = play.bracket(1)
    assert high - low <= search.game_accuracy
    assert game.value(play) == pytest.approx(game_value(matrix), abs=search.game_accuracy)
    x, y = search.step_size * play.row_counts(), search.step_size * play.column_counts()
    assert game.value(play) == pytest.approx(x @ matrix @ y / (x.sum() * y.sum()))
    assert abs(x @ matrix @ y) > 1  # as printed: beyond every entry of F


def test_exp_fy_is_over_rows_and_exp_minus_fx_over_columns():
    game, matrix = PaperGame(form(), 0.5, threads=1), built(0.5)
    drawn, expected = [np.zeros(7), np.zeros(6)], [np.zeros(7), np.zeros(6)]
    for seed in range(2000):
        play = Play(game.matrix, 1.0, 1.0, seed)
        play.run(1, 60.0, 1)
        x, y = play.row_counts(), play.column_counts()
        play.run(1, 60.0, 1)
        drawn[0] += play.row_counts() - x
        drawn[1] += play.column_counts() - y
        expected[0] += softmax(matrix @ y)
        expected[1] += softmax(-x @ matrix)
    assert all(chisquare(*pair).pvalue > 1e-3 for pair in zip(drawn, expected, strict=True))


def test_r_is_the_norm_of_the_normalised_dual_and_not_a_count_of_assets():
    payoffs, prices = np.array([[1.0, 1, 1], [90, 100, 110]]), np.array([1, 100])
    claim = np.array([0.0, 0, 10])
    rows, limits = np.vstack([payoffs, -payoffs]) / 110, np.append(prices, -prices) / 110
    dual = linprog(-claim / 10, A_ub=rows, b_ub=limits).ineqlin.marginals
    (search,) = qmart.game.paper_plan(qmart.Market(payoffs, prices), claim, atol=1).searches
    assert search.hedge_norm == pytest.approx(np.abs(dual).sum())
    assert search.hedge_norm > 100 * len(payoffs)
