"""What the soak does with one seed: choose a market, price it, and judge the answer."""

import numpy as np

import qmart
from qmart import _native
from tests.reference import chain_cases, every_price, markets
from tests.reference.checks import check_arbitrage
from tests.reference.hostile import HOSTILE_FAMILIES
from tests.soak.verdicts import ARBITRAGE, COVERED, judge


def _priced(family, rng):
    case = family(rng)
    market = case.market()
    verdict = judge(case, market, case.claim, qmart.price_bounds(market, case.claim))
    if (trade := qmart.find_arbitrage(market)) is not None:
        check_arbitrage(market, trade, "weak")
    return verdict


def _chain(family, rng):
    chain = family(rng)
    market = chain.market(top=4 * chain.strikes.max())
    bounds = qmart.price_bounds(market, chain.expression)
    grid = bounds.lower.refined_market or market
    case = chain.on_its_kinks(grid.support[1])
    return judge(case, grid, chain.on(grid.underlyings["S"]).claim, bounds)


def _every_price(family, rng):
    drawn = family(rng)
    every_price.check(drawn, qmart.price_bounds(drawn.market, drawn.expression), 20_000, rng)
    return COVERED


def _refused(market, claim):
    try:
        bounds = qmart.price_bounds(market, claim)
    except qmart.ArbitrageError as error:
        check_arbitrage(market, error.arbitrage, "strong")
        check_arbitrage(market, qmart.find_arbitrage(market), "strong")
        return ARBITRAGE
    raise AssertionError(f"an arbitrage was priced: {bounds}")


def _overpriced(family, rng):
    case = markets.overpriced(rng, family(rng))
    return _refused(case.market(), case.claim)


def _stale(family, rng):
    chain = family(rng)
    return _refused(chain.market(), chain.expression)


def _lottery(family, rng):
    case = markets.with_free_lottery(rng, family(rng))
    market = case.market()
    trade = qmart.find_arbitrage(market)
    assert trade is not None, "a weak arbitrage was missed"
    check_arbitrage(market, trade, "weak")
    return ARBITRAGE


_PLAIN = (markets.generic, markets.degenerate, markets.scaled_rank_deficient, markets.tall)
KINDS = (
    *((_priced, family) for family in (*markets.SMALL_FAMILIES, *HOSTILE_FAMILIES)),
    *[(_chain, chain_cases.model_chain), (_chain, chain_cases.ticked_chain)] * 3,
    *[(_every_price, every_price.draw)] * 4,
    (_stale, chain_cases.stale_chain),
    *((trial, family) for trial in (_overpriced, _lottery) for family in _PLAIN),
)


def describe(seed):
    trial, family = KINDS[seed % len(KINDS)]
    return f"{family.__name__} ({trial.__name__.strip('_')})"


def run_trial(seed):
    """The verdict on this seed's market. A wrong answer raises ``AssertionError``."""
    trial, family = KINDS[seed % len(KINDS)]
    widths, before = _native.instruction_sets(), _native.instruction_set()
    _native.use_instruction_set(widths[seed // len(KINDS) % len(widths)])
    try:
        return trial(family, np.random.default_rng(seed))
    finally:
        _native.use_instruction_set(before)
