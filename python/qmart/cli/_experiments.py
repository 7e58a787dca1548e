"""``qmart experiments``: the paper's figures, and the numbers behind them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from qmart.base._parameters import one_of
from qmart.base._waiting import stage
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal, complain


def experiments(
    out: Annotated[
        str, typer.Option(metavar="DIR", help="The folder to write to. It is made if need be.")
    ],
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Just density, eta, drift, volatility, strike, spot or completion. Repeatable.",
        ),
    ] = None,
) -> ExitStatus:
    """Redo the paper's experiments, each as a PNG figure and a CSV table.

    Each file is replaced whole or not at all.
    """
    from qmart.experiments import EXPERIMENTS, write_experiment  # the other commands do without it

    names = dict.fromkeys(only or EXPERIMENTS)
    for name in names:
        one_of(name, "--only", EXPERIMENTS, str)
    folder = Path(out)
    if not out or (folder.exists() and not folder.is_dir()):
        raise ValueError(f"--out must name a folder, and {out!r} is not one")
    terminal = Terminal()
    try:
        for name in names:
            with stage(f"experiment {name}"):
                for path in write_experiment(name, folder):
                    terminal.line(str(path))
    except ModuleNotFoundError as error:
        complain(str(error))
        return ExitStatus.FAILED
    return ExitStatus.DONE
