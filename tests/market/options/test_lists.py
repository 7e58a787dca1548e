"""Claims in a list share columns and masters, and still get the bounds that they have alone."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import qmart
from qmart.core._quotes import Quotes
from qmart.expression._domain import Domain
from qmart.expression._expression import parse
from qmart.expression._kinks import outline_of
from qmart.market._rays import keeping_up
from qmart.market.options import OptionMarket
from tests.reference import every_price


@pytest.mark.parametrize("seed", [1, 17, 161, 208, 262])
def test_random_lists(seed):
    rng = np.random.default_rng(seed)
    first = every_price.draw(rng)
    templates = list(every_price.CLAIMS if seed % 2 else every_price.LINES | every_price.JUMPS)
    alone = []
    for _ in range(40):
        template, a, b = str(rng.choice(templates)), rng.uniform(0.7, 1), rng.uniform(1, 1.2)
        drawn = replace(first, template=template, a=float(first.a * a), b=float(first.b * b))
        with suppress(ValueError):  # it may have no value on this support
            alone.append((drawn, qmart.price_bounds(first.market, drawn.expression)))
    assert len(alone) > 16, "too few to reuse a master"

    together = qmart.price_bounds(first.market, [drawn.expression for drawn, _ in alone])
    dust = 1e-7 * np.abs(first.market.strikes).max()
    for (drawn, expected), bounds in zip(alone, together, strict=True):
        prices = [bound.price for bound in expected]
        assert [bound.price for bound in bounds] == pytest.approx(prices, rel=1e-6, abs=dust)
        every_price.check(drawn, bounds, 200, rng)


def test_a_hedge_keeps_up_without_buying_what_has_no_ask():
    quotes = Quotes(("a", "b"), np.ones(2), np.array([np.inf, 2.0]), np.ones(2))
    hedge = keeping_up(np.array([-1e-17, 0.0]), np.ones((1, 2)), np.zeros(1), quotes)
    assert hedge.sum() >= 0
    assert quotes.cost(hedge) == pytest.approx(0, abs=1e-15)


def test_curves_among_other_claims():
    """The prices found along one curve are no columns for the claim that comes after it."""
    strikes = np.tile(np.linspace(70, 130, 13), 2)
    is_call = np.arange(26) < 13
    values = np.where(is_call, 200 - strikes, strikes) ** 2 / 400
    market = OptionMarket(strikes, is_call, values - 0.05, values + 0.05)
    forms = "sqrt((S - {})**2 + 100)", "S > {}", "max(S - {}, 0)"
    claims = [forms[k % 3].format(80.5 + k) for k in range(36)]
    for claim, bounds in zip(claims, qmart.price_bounds(market, claims), strict=True):
        alone = [bound.price for bound in qmart.price_bounds(market, claim)]
        assert [bound.price for bound in bounds] == pytest.approx(alone, rel=1e-6), claim


def test_a_limit_at_the_bottom_is_shown_inside_the_support():
    claim = parse("where(S == 0, 0.8, max(S, 0)**0.01)")
    (limit,) = outline_of(claim, Domain.around(np.array([100.0]))).limits
    assert (limit.value, limit.beside > 0) == (0, True)
