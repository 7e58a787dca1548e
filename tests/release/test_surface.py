"""Each record in this folder is the surface of a release: it may grow, but never break.

A record is never edited. `record.py` makes one for a new release.
"""

import json
from pathlib import Path

import pytest

from tests.release.compatibility import breaks
from tests.release.surface import surface

HERE = Path(__file__).parent

# Deliberate departures from a release, each with its reason.
DEPARTURES = {
    "425dccc": [
        # "auto" keeps to the same atol, and "optimistic" can still be asked for.
        "qmart.game.solve_game: the default of method was 'optimistic', and is 'auto'",
        "qmart.solve_game: the default of method was 'optimistic', and is 'auto'",
    ],
}


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("record", sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def test_the_surface_of_each_release_stays(record, today):
    found = breaks(json.loads(record.read_text()), today)
    assert sorted(found) == sorted(DEPARTURES.get(record.stem, [])), "\n".join(found)


def test_the_first_release_is_on_record():
    record = json.loads((HERE / "425dccc.json").read_text())
    assert {"qmart.market.options.OptionMarket", "$ qmart price --json", "JSON(check)"} <= {*record}
