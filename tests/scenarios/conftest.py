"""One market of two stocks on a grid, in each form that `Market` takes."""

import copy

import dask.array as da
import numpy as np
import pytest

import qmart
from qmart.scenarios import _part as part
from tests.scenarios.grid import ASK, BID, CHANCES, MATRIX, NAMES, SCENARIOS, chance, payoffs

KINDS = ("memory map", "float32 map by scenario", "generated", "dask", "generated on dask")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """Pieces that end in the middle of tiles and stretches, as those of a large market do."""
    monkeypatch.setattr(part, "_PIECE_ENTRIES", 9001)


@pytest.fixture(scope="session")
def compiled():
    return qmart.Market(
        payoffs, bid=BID, ask=ASK, names=NAMES, probabilities=chance, scenarios=SCENARIOS
    )


@pytest.fixture(scope="session")
def mapped(tmp_path_factory):
    def write(values):
        path = tmp_path_factory.mktemp("map") / "values.npy"
        np.save(path, values)
        return np.load(path, mmap_mode="r")

    return write


@pytest.fixture
def array():
    return qmart.Market(MATRIX, bid=BID, ask=ASK, names=NAMES, probabilities=CHANCES)


@pytest.fixture(params=KINDS)
def make(request, mapped, compiled):
    """Builds the market in one form, with these quotes."""

    def build(bid=BID, ask=ASK):
        if "generated" in request.param:
            market = copy.copy(compiled)  # which saves compiling it again
            market._bid, market._ask, market._scales = bid, ask, None
            return market.on_dask() if "dask" in request.param else market
        stored, chances = {
            "memory map": lambda: (mapped(MATRIX), mapped(CHANCES)),
            "float32 map by scenario": lambda: (mapped(MATRIX.T.astype("f4", "C")).T, CHANCES),
            "dask": lambda: (da.from_array(MATRIX, (4, 1500)), da.from_array(CHANCES, 999)),
        }[request.param]()
        return qmart.Market(stored, bid=bid, ask=ask, names=NAMES, probabilities=chances)

    return build


@pytest.fixture
def market(make):
    return make()
