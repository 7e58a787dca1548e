"""The manual's links and names lead somewhere, and its list of public names is the package's."""

import ast
import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCS = sorted((ROOT / "docs").glob("*.md"))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [ROOT / "README.md", *DOCS], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\(docs/([\w-]+\.md)\)", (ROOT / "README.md").read_text())
    assert set(listed) == {page.name for page in DOCS}


def test_the_map_of_the_paper_names_code_and_tests_that_exist():
    references = re.findall(r"`([\w/]+\.py)::(\w+)`", (ROOT / "docs/paper.md").read_text())
    assert len(references) > 50
    for path, name in references:
        folder = "tests" if name.startswith("test_") else "python/qmart"
        nodes = ast.walk(ast.parse((ROOT / folder / path).read_text()))
        defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
        assert name in defined, f"{path}::{name}"


def public_names():
    """Each module of the API page, and the names that the page gives it."""
    sections = dict(re.findall(r"## (.*)\n([^#]*(?:#[^#]+)*)", (ROOT / "docs/api.md").read_text()))
    yield "qmart", " ".join(re.findall(r"^\| (`.*?) \|", sections["`qmart`"], flags=re.MULTILINE))
    yield from re.findall(r"^\| `(.*?)` \| (.*?) \|", sections["Submodules"], flags=re.MULTILINE)


@pytest.mark.parametrize(("module", "cells"), list(public_names()), ids=lambda text: text[:21])
def test_the_api_page_lists_just_the_public_names(module, cells):
    imported = importlib.import_module(module)
    assert sorted(re.findall(r"`(\w+)`", cells)) == sorted(imported.__all__)
    for name in imported.__all__:
        assert getattr(imported, name).__doc__, name
