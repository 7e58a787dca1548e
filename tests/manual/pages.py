"""The manual's written pages, parsed as its site parses them."""

from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
DOCS = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *DOCS]


def name(page):
    return str(page.relative_to(ROOT))


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def blocks(page):
    """Each block of code. A fence such as ``{toctree}`` is for Sphinx, and shows no code."""
    found = (token for token in tokens(page) if token.type in ("fence", "code_block"))
    return [token for token in found if not token.info.startswith("{")]
