"""Many Python threads share one market, and each gets what it would get alone."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from qmart.market.options import OptionMarket
from tests.embedding import jobs


@pytest.fixture(autouse=True)
def restless_interpreter():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def together(calls):
    start = threading.Barrier(len(calls))

    def run(call):
        start.wait()
        return jobs.run(*call)

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))


def test_every_method_at_once_on_a_market_that_nobody_has_used(expected):
    market, names = jobs.stored_market(), [*jobs.JOBS] * 2
    assert together([(name, market) for name in names]) == [expected[name] for name in names]


def test_a_generated_market_that_is_not_yet_compiled(generated):
    market, names = jobs.generated_market(), ["simplex", "entropy", "least squares"] * 2
    found = together([(name, market) for name in names])
    assert found == [jobs.run(name, generated) for name in names]


def test_a_chain_that_each_claim_refines_in_its_own_way():
    def chain():
        return OptionMarket([90, 100, 110], [True] * 3, [12, 5, 1.5], [12.5, 5.5, 2], top=200)

    shared, claims = chain(), [f"S > {level}" for level in range(91, 109, 2)]
    found = together([("simplex", shared, claim) for claim in claims])
    assert found == [jobs.run("simplex", chain(), claim) for claim in claims]
