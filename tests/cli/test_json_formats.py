"""Programs rely on the formats in samples/: keys may be added, never lost or changed in type."""

import json
from pathlib import Path

import pytest

PRICE = ("price", "chain.csv", "--payoff", "max(S - 105, 0)", "--expiry")
INPUTS = ("chain.csv", "--expiry=2027-03-19", "--rate=2%", "--years=1", "--forward=103", "--repair")
SAMPLES = {
    "price-v1.json": (*PRICE, "2027-03-19"),
    "price-arbitrage-v1.json": (*PRICE, "2027-06-18"),
    "price-least-squares-v1.json": (*PRICE, "2027-03-19", "--method", "quantum-least-squares"),
    "price-book-v1.json": (*PRICE, "2027-03-19", "--payoff=digital: 50 * (S > 100)", "--lot=5"),
    "check-v1.json": ("check", "chain.csv"),
    "check-matrix-v1.json": ("check", "matrix.csv", "--prices=1,130", "--repair"),
    "check-repair-v1.json": ("check", *INPUTS),
    "price-repair-v1.json": ("price", *INPUTS, "--payoff", "S"),
}


def shape(value, path=""):
    """Each path into a document, with the type found there."""
    found = {(path, type(value))}
    if isinstance(value, dict):
        found.update(*(shape(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        found.update(*(shape(item, f"{path}[]") for item in value))
    return found


@pytest.mark.parametrize(("name", "arguments"), SAMPLES.items(), ids=SAMPLES)
def test_the_keys_of_each_sample_stay(qmart, name, arguments):
    sample, today = json.loads(Path(name).read_text()), qmart(*arguments, "--json").json
    assert (today["format"], today["version"]) == (sample["format"], sample["version"])
    assert shape(sample) - shape(today) == set()
