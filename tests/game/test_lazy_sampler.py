"""The lazy sampler and the loop around it, against laws computed in full by SciPy."""

import numpy as np
import pytest
from scipy import sparse, special, stats

from qmart._native import game

HOT_ONLY, TWO_TIERS = 300, 6000


def quantiles(logits, drawn, rng):
    """Uniform and independent just when each draw follows its row's law."""
    chances = special.softmax(logits, axis=1)
    rows = np.arange(len(drawn))
    return chances.cumsum(axis=1)[rows, drawn] - rng.random(len(drawn)) * chances[rows, drawn]


def chi_square(uniforms):
    """Taken in ten spells, since lags on a rising and a falling law would cancel in one."""
    counts = [np.histogram(spell, 8, (0, 1))[0] for spell in np.split(uniforms, 10)]
    return stats.chi2.sf(stats.chisquare(counts, axis=1).statistic.sum(), 10 * 7)


@pytest.mark.parametrize("offset", [0.0, 1e4, -1e4])
@pytest.mark.parametrize(("scenarios", "peak"), [(HOT_ONLY, 6.0), (TWO_TIERS, 2.0)])
def test_draws_follow_the_drifting_law(instruction_set, scenarios, peak, offset):
    rng = np.random.default_rng(1)
    x = np.linspace(-1, 1, scenarios)
    features = np.vstack([np.ones(scenarios), x, x**2])
    # Each law is held for a while, so that it need be computed only once.
    t, held = np.linspace(0, 1, 100), 200
    laws = np.column_stack([np.full(100, offset), 3 * np.sin(9 * t), -peak * (1 + t)])
    path = np.repeat(laws, held, axis=0)
    drawn, proposals, passes = game.Features(features, None, None, 1).draw_lazily(path, 5, 1)

    def fit(laws):
        chances = special.softmax(laws @ features, axis=1)
        at = np.repeat(np.arange(len(laws)), held), drawn
        return chi_square(chances.cumsum(axis=1)[at] - rng.random(len(drawn)) * chances[at])

    assert fit(laws) > 1e-3
    assert fit(np.roll(laws, 2, axis=0)) < 1e-6, "the test would miss a stale table"
    assert proposals > len(drawn) > 100 * passes


def test_a_jump_of_1e4_is_followed_at_once():
    features = game.Features(np.linspace(-1, 1, TWO_TIERS)[None], None, None, 1)
    drawn, _, _ = features.draw_lazily(np.array([[1e6], [-1e6], [1e6]]), 0, 1)
    assert list(drawn) == [TWO_TIERS - 1, 0, TWO_TIERS - 1]


def test_logits_that_overflow_are_refused():
    features = game.Features(np.array([[1e200, 1.0]]), None, None, 1)
    with pytest.raises(ValueError, match="finite"):
        features.draw_lazily(np.array([[0.0], [1e200]]), 0, 1)


def implicit_game(scenarios):
    rng = np.random.default_rng(2)
    payoffs, claim = rng.normal(size=(3, scenarios)), rng.normal(size=scenarios)
    scales = rng.uniform(0.5, 1, scenarios)
    rows = sparse.csr_array(rng.normal(size=(7, 4)) * (rng.random((7, 4)) < 0.6))
    offsets, common, extra = rng.normal(size=7), rng.normal(size=4), rng.normal(-2, 1, (7, 2))
    features = game.Features(payoffs, claim, scales, 1)
    matrix = game.Matrix(features, rows.indptr, rows.indices, rows.data, offsets, common, extra)
    built = (rows.toarray() + common) @ (np.vstack([payoffs, claim]) * scales) + offsets[:, None]
    return matrix, np.hstack([built, extra])


def drawn_in_turn(play, steps):
    """The row and the column of each step."""
    counts = [(play.row_counts(), play.column_counts())]
    for _ in range(steps):
        play.run(1, 60.0, 1)
        counts.append((play.row_counts(), play.column_counts()))
    return [np.diff(player, axis=0).argmax(axis=1) for player in zip(*counts, strict=True)]


@pytest.mark.parametrize(
    ("scenarios", "budget"), [(HOT_ONLY, None), (TWO_TIERS, None), (HOT_ONLY, 10**4), (HOT_ONLY, 1)]
)
def test_both_players_see_the_built_matrix_unless_maximum_finding_is_spoiled(scenarios, budget):
    matrix, built = implicit_game(scenarios)
    play = game.Play(matrix, 0.02, 0.01, 3)
    if budget:
        play.sample_quantumly(budget, budget)
    rows, columns = drawn_in_turn(play, 800)
    for drawn, moves in (rows, 0.02 * built.T[columns]), (columns, -0.01 * built[rows]):
        fit = chi_square(quantiles(moves.cumsum(axis=0) - moves, drawn, np.random.default_rng(0)))
        assert fit < 1e-6 if budget == 1 else fit > 1e-3
    x, y = play.row_counts() / 800, play.column_counts() / 800
    assert play.bracket(1) == pytest.approx(((x @ built).min(), (built @ y).max()))


def test_slices_and_threads_change_no_draw():
    matrix, _ = implicit_game(70_000)
    whole, sliced = (game.Play(matrix, 0.02, 0.01, 3) for _ in range(2))
    whole.run(200, 60.0, 1)
    while sliced.steps < 200:
        sliced.run(min(7, 200 - sliced.steps), 0.0, 3)
    np.testing.assert_array_equal(whole.column_counts(), sliced.column_counts())
    np.testing.assert_array_equal(whole.row_counts(), sliced.row_counts())
