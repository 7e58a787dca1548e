"""The ``commands`` directive: the command line's own help, with each shared option given once."""

import inspect
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import typer
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from qmart.cli._app import app as program

_HEADER = ("", "| Option | Meaning |", "|---|---|")


def _prose(text: str) -> str:
    plain = re.sub(r"([|*<])", r"\\\1", text)
    return re.sub(r"--[a-z-]*[a-z]", r"`\g<0>`", plain)


def _rows(command: Any) -> Iterator[tuple[str, str]]:
    """Each option's name, and its row in a table."""
    context = command.make_context(command.name, [], resilient_parsing=True)
    for option in command.params:
        usage, meaning = option.get_help_record(context)
        usage = re.sub(r" <(str|list\[str\])>$", "", usage).replace("|", r"\|")
        yield usage.split()[0], f"| `{usage.replace(' / ', '` `')}` | {_prose(meaning)} |"


def _lines(commands: dict[str, Any]) -> Iterator[str]:
    options = {name: list(_rows(command)) for name, command in commands.items()}
    takers = Counter(row for rows in options.values() for _, row in rows)
    for name, rows in options.items():
        yield from (f"## qmart {name}", _prose(inspect.cleandoc(commands[name].help)), *_HEADER)
        yield from (row for _, row in rows if takers[row] == 1)
        if shared := [f"`{flag}`" for flag, row in rows if takers[row] > 1]:
            yield f"\nIt also takes these [shared options](#shared-options): {' '.join(shared)}"
        yield ""
    yield from ("## Shared options", *_HEADER, *(row for row in takers if takers[row] > 1))


class Commands(SphinxDirective):
    """Inserts a section for each command, and one for the options that they share."""

    def run(self) -> list[nodes.Node]:
        text = "\n".join(_lines(typer.main.get_command(program).commands))
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("commands", Commands)
    return {"parallel_read_safe": True}
