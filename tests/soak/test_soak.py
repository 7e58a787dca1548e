"""The soak's own parts work: one market of each kind passes, and each kind of fault is caught."""

import os
import signal
import time
from dataclasses import replace

import pytest

import qmart
from tests.reference import markets
from tests.soak import verdicts, watchdog
from tests.soak.trials import KINDS, describe, run_trial


@pytest.mark.parametrize("seed", range(len(markets.SMALL_FAMILIES), len(KINDS)), ids=describe)
def test_a_market_of_each_hostile_kind(seed):
    assert run_trial(seed) in (
        verdicts.AGREED,
        verdicts.ARBITRAGE,
        verdicts.COVERED,
        verdicts.OVERRULED,
    )


def test_bounds_that_prove_themselves_but_are_too_wide_are_caught():
    case = markets.draw(markets.generic, 0)
    wider = replace(case, bid=case.bid - 1e-4, ask=case.ask + 1e-4).market()
    with pytest.raises(AssertionError, match="HiGHS proves"):
        verdicts.judge(case, wider, case.claim, qmart.price_bounds(wider, case.claim))


def _misbehave(seed):
    if seed == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    assert seed != 1
    if seed == 2:
        time.sleep(600)


def test_the_watchdog_outlives_a_crash_and_a_hang():
    found = watchdog.watched(_misbehave, range(3), patience=1, start_method="fork")
    assert [verdict for _, verdict, _ in found] == [watchdog.CRASHED, watchdog.WRONG, watchdog.HUNG]
