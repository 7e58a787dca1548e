"""An enclosure must hold the values that plain evaluation gives."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from qmart.expression._domain import Domain
from qmart.expression._expression import parse
from qmart.expression._kinks import outline_of
from qmart.market.options._roofs import Cells, roof_beyond, roofs

DOMAIN = Domain.around(np.array([10.0]), bottom=-np.inf)


def _combinations(inner):
    one = ["exp({} / 9)", "log({})", "sqrt({})", "abs({})", "({}) ** 2", "({}) ** -3", "1 / {}"]
    one += ["({}) ** 0.3", "floor({})", "ceil({})", "sign({})", "not {}", "0.7 ** {}"]
    two = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "max({}, {})", "min({}, {})", "{} < {}"]
    two += ["{} ** ({} / 20)", "{} >= {}", "{} and {}", "{} or {}", "{} != {}"]
    return st.one_of(
        st.builds(str.format, st.sampled_from([f"({form})" for form in forms]), *[inner] * count)
        for count, forms in ((1, one), (2, two), (3, ["where({} > 1, {}, {})"]))
    )


LEAVES = st.builds("({} * S + {})".format, st.sampled_from([-2, -0.3, 0.1, 1]), st.integers(-9, 9))
CURVES = st.recursive(LEAVES, _combinations, max_leaves=5).map("{} + 0.01 * sqrt(S * S)".format)


def assert_under(values, roof):
    slack = 1e-9 * (1 + np.abs(values) + np.abs(roof))
    assert not np.any((values > roof + slack) & np.isfinite(values))


@settings(max_examples=300)
@given(CURVES, st.sampled_from([1, -1]))
def test_a_claim_stays_under_its_roofs(text, sign):
    found, rng = outline_of(parse(text), DOMAIN), np.random.default_rng(0)
    program = found.program
    knots = np.union1d(program.edges[1:-1], [0, *rng.uniform(-30, 30, 60)])
    cells = Cells(knots[:-1], knots[1:], np.searchsorted(program.edges, knots[:-1], "right") - 1)
    with np.errstate(all="ignore"):
        (start, ridge, end), (left, top, right), cap = roofs(program, cells, sign)
        for share in rng.uniform(0.001, 0.999, 20):
            prices = start + share * (end - start)
            rising = left + (top - left) * (prices - start) / (ridge - start)
            falling = right + (top - right) * (end - prices) / (end - ridge)
            values = sign * found.payoff(prices)
            assert_under(values, cap)
            assert_under(values, np.where(prices < ridge, rising, falling))
        for edge in (knots[0] - 30, knots[-1] + 30):
            height, slope = roof_beyond(program, edge, sign)
            prices = edge * np.geomspace(1, 1e4, 200)
            assert_under(sign * found.payoff(prices), height + slope * np.abs(prices - edge))
