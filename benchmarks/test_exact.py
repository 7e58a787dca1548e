"""The exact solver's speed, for both bounds. Choose one benchmark with ``-k``."""

from functools import partial

import numpy as np
import pytest

import qmart
from benchmarks import baselines, problems
from benchmarks.harness import Baseline, Target, check_agreement


def scripts(problem):
    return baselines.best_of(
        partial(baselines.script, problem, *tuning) for tuning in baselines.SCRIPT_TUNINGS
    )


def sparse_scripts(market, strikes):
    return baselines.presolve_off_and_on(partial(baselines.sparse_script, market, strikes))


def linprog(problem, target):
    variants = baselines.presolve_off_and_on(partial(baselines.linprog, problem))
    return Baseline("linprog", variants, target)


@pytest.mark.parametrize(
    ("stocks", "strikes", "speed_up", "passes"),
    [
        pytest.param(8, 3, Target(at_least=3), Target(at_most=4), id="basket_8_3"),
        pytest.param(16, 7, Target(at_least=5), Target(at_most=5), id="basket_16_7"),
    ],
)
def test_script(race, small, stocks, strikes, speed_up, passes):
    problem = (
        problems.basket(2, strikes, 5000) if small else problems.basket(stocks, strikes, 10**6)
    )
    race(
        f"basket({stocks}, {strikes}), K = 1e6",
        problem.solve,
        Baseline("script", scripts(problem), speed_up),
        Baseline("one pass", [partial(baselines.one_pass, problem)], passes, yardstick=True),
    )


def test_linprog_basket(race, small):
    problem = problems.basket(8, 3, 300 if small else 10**5)
    race(
        "basket(8, 3), K = 1e5",
        problem.solve,
        Baseline("script", scripts(problem)),
        linprog(problem, Target(at_least=600)),
    )


def test_many_assets(race, small):
    """No tuning of the script finishes this in four minutes."""
    problem = problems.basket(2, 7, 1000) if small else problems.basket(64, 7, 50_000)
    race(
        "basket(64, 7), K = 50,000",
        problem.solve,
        Baseline("Gram", [partial(baselines.gram, problem)], Target(at_most=15), yardstick=True),
    )


def test_one_claim(race, small, shared_data):
    market = problems.option_market(shared_data, every=25 if small else 1)
    race(
        "chain of 808 quotes, one expression",
        partial(problems.price_calls, market, [2302.5]),
        Baseline("sparse script", sparse_scripts(market, [2302.5]), Target(at_least=5)),
    )


def test_many_claims(race, small, shared_data):
    market = problems.option_market(shared_data, every=25 if small else 1)
    strikes = np.linspace(1801, 2796, 3 if small else 200).tolist()
    dense = partial(baselines.dense_calls, market, strikes)
    race(
        "chain of 808 quotes, 200 expressions",
        partial(problems.price_calls, market, strikes),
        Baseline("sparse script", sparse_scripts(market, strikes)),
        Baseline("linprog", baselines.presolve_off_and_on(dense), Target(at_least=150)),
    )


def test_every_price(race, small, shared_data):
    market = problems.option_market(shared_data, every=25 if small else 1)
    listed = problems.chain(shared_data, every=25 if small else 1)
    race(
        "chain of 808 quotes, a call for every price",
        partial(qmart.price_bounds, market, problems.CHAIN_CALL),
        Baseline("its listed scenarios", [listed.solve], Target(at_most=1), yardstick=True),
    )


@pytest.mark.parametrize(
    ("name", "claim", "sigma"),
    [
        ("log contract", "-2 * log(S / 2300)", None),
        ("square root", "sqrt(S)", None),
        ("bump", "exp(-((S - 2302.5) / 50)**2)", None),
        ("digital within a lognormal mixture", "S >= 2300", 0.02),
    ],
    ids=["log", "sqrt", "bump", "mixture"],
)
def test_beyond_lines(race, small, shared_data, name, claim, sigma):
    market = problems.option_market(shared_data, every=25 if small else 1)
    call = partial(qmart.price_bounds, market, problems.CHAIN_CALL)
    race(
        f"chain of 808 quotes, {name}",
        partial(qmart.price_bounds, market, claim, within=sigma and qmart.LognormalMixture(sigma)),
        Baseline("a call", [call], Target(at_most=10), yardstick=True),
    )


def test_scaling(race, small):
    scenarios = 500 if small else 10**6
    tenth, whole = problems.basket(8, 3, scenarios), problems.basket(8, 3, 10 * scenarios)
    bounds = race(
        "basket(8, 3), K = 1e7",
        whole.solve,
        Baseline("K = 1e6", [tenth.solve], Target(at_most=12), yardstick=True),
    )
    check_agreement("script", baselines.script(whole, *baselines.SCRIPT_TUNINGS[0]), bounds)
