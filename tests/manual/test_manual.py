"""The manual's names lead somewhere, and its reference is whole. Sphinx checks its links."""

import ast
import builtins
import doctest
import importlib
import inspect
import pkgutil
import re
import symtable

import pytest

import qmart
from tests.manual.pages import DOCS, ROOT, tokens
from tests.release.surface import exports

MODULES = ["", ".models", ".io", ".plot", ".game", ".quantum", ".quantum.simplex"]
METHODS = [
    "price_bounds", "find_arbitrage", "repair", "entropy_measure", "least_squares_price",
    "solve_game", "joint_market", "estimate_resources", "Slope", "DensityBand", "LognormalMixture",
    "game.paper_price", "quantum.gibbs_state", "quantum.simplex.bounds_at_precision",
    "quantum.simplex.column_search", "models.black_scholes", "models.merton",
]  # fmt: skip


def documented():
    """Each name of the reference, and the members that it shows."""
    text = "".join(page.read_text() for page in (ROOT / "docs/reference/api").glob("*.md"))
    entries = re.findall(r"auto(?:function|class|exception):: (.*)(?:\n +:members:(.*))?", text)
    return {path: re.findall(r"\w+", members) for path, members in entries}


def test_the_readme_links_to_every_page_and_to_nothing_else():
    inline = [child for token in tokens(ROOT / "README.md") for child in token.children or ()]
    links = {child.attrGet("href") or child.attrGet("src") for child in inline} - {None}
    files = {ROOT / link for link in links if not link.startswith("https:")}
    assert all(file.exists() for file in files)
    own = {
        page for page in DOCS if page.parent.name != "api" and "{include}" not in page.read_text()
    }
    assert own - files == {ROOT / "docs/index.md"}


def test_the_map_of_the_paper_names_code_and_tests_that_exist():
    page = (ROOT / "docs/explanations/paper.md").read_text()
    references = re.findall(r"`([\w/]+\.py)::(\w+)`", page)
    assert len(references) > 50
    for path, name in references:
        folder = "tests" if name.startswith("test_") else "python/qmart"
        nodes = ast.walk(ast.parse((ROOT / folder / path).read_text()))
        defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
        assert name in defined, f"{path}::{name}"


@pytest.mark.parametrize("module", [f"qmart{suffix}" for suffix in MODULES])
def test_the_reference_has_every_public_name(module):
    shown = [pkgutil.resolve_name(path) for path in documented()]
    imported = importlib.import_module(module)
    assert [name for name in imported.__all__ if getattr(imported, name) not in shown] == []


def test_the_next_release_would_record_every_name_of_the_reference():
    paths = {path for path in documented() if "._" not in path}
    assert {"qmart.Market", "qmart.io.Series"} <= paths <= set(exports())


@pytest.mark.parametrize(("path", "members"), documented().items(), ids=str)
def test_an_example_imports_what_it_uses(path, members):
    """pytest runs it among its module's names, which a reader does not have."""
    thing = pkgutil.resolve_name(path)
    assert thing.__doc__
    for each in (thing, *(getattr(thing, member) for member in members)):
        examples = doctest.DocTestParser().get_examples(inspect.getdoc(each))
        code = "".join(example.source for example in examples)
        assert not undefined(code), each


@pytest.mark.parametrize(("path", "members"), documented().items(), ids=str)
def test_no_property_starts_with_what_sphinx_takes_for_a_type(path, members):
    for member in (getattr(pkgutil.resolve_name(path), name) for name in members):
        assert callable(member) or ": " not in inspect.getdoc(member).splitlines()[0]


def undefined(code):
    table = symtable.symtable(code, "example", "exec")
    unbound = (
        x.get_name() for x in table.get_symbols() if not (x.is_assigned() or x.is_imported())
    )
    return set(unbound) - set(dir(builtins))


@pytest.mark.parametrize("method", METHODS)
def test_a_method_cites_its_source(method):
    text = pkgutil.resolve_name(f"qmart.{method}").__doc__
    assert re.search(r"References:.*(arXiv|doi):\S", text, flags=re.DOTALL)


def test_the_changelog_starts_with_this_version():
    assert (
        re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[0]
        == qmart.__version__
    )
