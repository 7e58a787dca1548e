"""The exact solver's speed, for both bounds. Choose one benchmark with ``-k``."""

from functools import partial

import pytest

import qmart
from benchmarks import baselines, problems
from benchmarks.harness import Baseline, Target, check_agreement


def linprog(problem, target):
    variants = baselines.presolve_off_and_on(partial(baselines.linprog, problem))
    return Baseline("linprog", variants, target)


@pytest.mark.parametrize(
    ("stocks", "strikes", "speed_up", "passes"),
    [
        pytest.param(8, 3, Target(at_least=3), Target(at_most=8), id="basket_8_3"),
        pytest.param(16, 7, Target(at_least=5), None, id="basket_16_7"),
    ],
)
def test_script(race, small, stocks, strikes, speed_up, passes):
    problem = (
        problems.basket(2, strikes, 5000) if small else problems.basket(stocks, strikes, 10**6)
    )
    scripts = [partial(baselines.script, problem, *tuning) for tuning in baselines.SCRIPT_TUNINGS]
    race(
        f"basket({stocks}, {strikes}), K = 1e6",
        problem.solve,
        Baseline("script", scripts, speed_up),
        Baseline("one pass", [partial(baselines.one_pass, problem)], passes, yardstick=True),
    )


def test_linprog_basket(race, small):
    problem = problems.basket(8, 3, 300 if small else 10**5)
    race("basket(8, 3), K = 1e5", problem.solve, linprog(problem, Target(at_least=500)))


def test_linprog_chain(race, small, shared_data):
    problem = problems.chain(shared_data, every=25 if small else 1)
    race("chain of 808 quotes", problem.solve, linprog(problem, Target(at_least=10)))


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
