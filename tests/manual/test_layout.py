"""The conventions of docs/architecture.md that no linter holds."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "python" / "qmart"


def test_every_module_is_private():
    named = {path for path in PACKAGE.rglob("*.py") if not path.name.startswith("_")}
    # pytest finds these by their names.
    assert named == {PACKAGE / "benchmarks" / name for name in ("conftest.py", "test_speed.py")}


def test_only_markets_and_their_readers_ask_a_markets_kind():
    asks = re.compile(r"isinstance\([^)]*(Market|Grid|Source|Claims)\b")
    askers = {p.relative_to(PACKAGE) for p in PACKAGE.rglob("*.py") if asks.search(p.read_text())}
    assert {path for path in askers if path.parts[0] != "market"} == {Path("io/chains/_joint.py")}


def test_the_page_and_the_tests_have_every_folder():
    page = (ROOT / "docs" / "architecture.md").read_text()
    for folder in (path.parent.name for path in PACKAGE.glob("*/__init__.py")):
        assert re.search(rf"\b{folder}\b", page), folder
        assert (ROOT / "tests" / folder).is_dir(), folder
