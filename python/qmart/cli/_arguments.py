"""Arguments that several commands take."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

import typer

_Command = Callable[..., Any]

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="An option chain or a payoff matrix. The layout is found from the content.",
    ),
]
Expiry = Annotated[
    str | None,
    typer.Option("--expiry", metavar="YYYY-MM-DD", help="Use the options of this expiry."),
]
Root = Annotated[
    str | None,
    typer.Option("--root", metavar="SYMBOL", help="Use the options of this root, such as SPXW."),
]
Seed = Annotated[int | None, typer.Option("--seed", help="Seed for the methods that sample.")]
Threads = Annotated[int | None, typer.Option("--threads", help="The most threads to use.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]


def option_group(name: str, group: type) -> Callable[[_Command], _Command]:
    """A decorator that shows Typer a dataclass's fields in place of the parameter ``name``."""
    options = inspect.signature(group, eval_str=True).parameters

    def decorate(command: _Command) -> _Command:
        own = inspect.signature(command, eval_str=True).parameters
        parameters = [
            each.replace(kind=each.KEYWORD_ONLY)
            for parameter in own.values()
            for each in (options.values() if parameter.name == name else [parameter])
        ]

        @functools.wraps(command)
        def expanded(**arguments: Any) -> Any:
            given = group(**{option: arguments.pop(option) for option in options})
            return command(**arguments, **{name: given})

        expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        expanded.__annotations__ = {each.name: each.annotation for each in parameters}
        return expanded

    return decorate


def flags_used(group: Any) -> list[str]:
    """Those of an option group's flags that were given."""
    used = (name for name, x in asdict(group).items() if x is not None and x is not False)
    return [flag_of(name) for name in used]


def flag_of(name: str) -> str:
    return "--" + name.removeprefix("option_").replace("_", "-")
