"""The ``commands`` directive: the command line's own help, with each shared option given once."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import typer
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from qmart.cli._app import app as program


def _prose(text: str) -> str:
    plain = re.sub(r"([|*<])", r"\\\1", text)
    return re.sub(r"--[a-z-]*[a-z]", r"`\g<0>`", plain)


def _rows(command: Any) -> Iterator[str]:
    context = command.make_context(command.name, [], resilient_parsing=True)
    for option in command.params:
        usage, meaning = option.get_help_record(context)
        shown = usage.removesuffix(" <str>").replace("|", r"\|")
        yield f"| `{shown}` | {_prose(meaning)} |"


def _lines(commands: dict[str, Any]) -> Iterator[str]:
    takers: dict[str, list[str]] = defaultdict(list)
    for name, command in commands.items():
        for row in _rows(command):
            takers[row].append(name)
    tables = defaultdict(lambda: ["", "| Option | Meaning |", "|---|---|"])
    for row, names in takers.items():
        tables[tuple(names)].append(row)
    shared = {names: ", ".join(names) for names in tables if len(names) > 1}

    for name, command in commands.items():
        yield from (f"## qmart {name}", _prose(inspect.cleandoc(command.help)), *tables[name,], "")
        links = [f"[{x}](#{'-'.join(names)})" for names, x in shared.items() if name in names]
        if links:
            yield f"It also takes the options shared by: {'; '.join(links)}.\n"
    yield "## Shared options"
    for names, title in shared.items():
        yield from (f"### {title}", *tables[names], "")


class Commands(SphinxDirective):
    """Inserts a section for each command, and one for the options that they share."""

    def run(self) -> list[nodes.Node]:
        text = "\n".join(_lines(typer.main.get_command(program).commands))
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("commands", Commands)
    return {"parallel_read_safe": True}
