from pathlib import Path

import qmart


def test_the_citation_has_the_packages_version():
    lines = (Path(__file__).parents[2] / "CITATION.cff").read_text().splitlines()
    assert f"version: {qmart.__version__}" in lines
