"""More than 2**31 entries, where a 32-bit index would wrap. Run with ``QMART_TEST_HUGE=1``.

The matrices are 17 GB of zeros that are never written. They take no disk, and no memory but cache.
"""

import mmap
import os

import numpy as np
import pytest

import qmart

pytestmark = pytest.mark.skipif(
    not os.environ.get("QMART_TEST_HUGE"), reason="reads 17 GB; set QMART_TEST_HUGE=1"
)

_NORESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000)  # Linux's, which Python names from 3.13


def zero_pages(shape, _):
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NORESERVE
    return np.frombuffer(mmap.mmap(-1, 8 * int(np.prod(shape)), flags)).reshape(shape)


def sparse_file(shape, folder):
    return np.memmap(folder / "payoffs", np.float64, "w+", shape=shape)


@pytest.mark.parametrize(
    ("zeros", "shape"),
    [
        (zero_pages, (17, 2**27 + 5)),  # the last row starts past 2**31
        (zero_pages, (2, 2**31 + 1005)),  # and here a scenario's own index is past it
        (sparse_file, (17, 2**27 + 5)),
    ],
)
def test_the_bounds_come_from_the_far_end(zeros, shape, tmp_path):
    assets, scenarios = shape
    payoffs, claim = zeros(shape, tmp_path), zero_pages(scenarios, tmp_path)
    down, middle, up = live = scenarios - np.array([900, 500, 2])
    payoffs[0, live], payoffs[-1, live], claim[up] = 1, [80, 100, 120], 20
    claim[middle] = 1  # no asset has an extreme here, so only the scan can find it
    prices = np.zeros(assets)
    prices[[0, -1]] = 1, 100

    market = qmart.Market(payoffs, prices)
    assert market.is_streamed == (zeros is sparse_file)
    lower, upper = qmart.price_bounds(market, claim)
    assert (lower.price, upper.price) == pytest.approx((1, 10))
    assert lower.measure.indices.tolist() == [middle]
    assert upper.measure.indices.tolist() == [down, up]
    (tmp_path / "payoffs").unlink(missing_ok=True)
