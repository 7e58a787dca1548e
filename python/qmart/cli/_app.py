"""The list of commands, and the one place where an error becomes a line and an exit status."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import typer

from qmart.cli._bench import bench
from qmart.cli._check import check
from qmart.cli._compare import compare
from qmart.cli._experiments import experiments
from qmart.cli._price import price
from qmart.cli._resources import resources
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import complain
from qmart.cli._ticker import ticking
from qmart.core._errors import SolverError

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    rich_markup_mode=None,
)
app.command()(price)
app.command()(check)
app.command()(compare)
app.command()(resources)
app.command()(bench)
app.command()(experiments)


def _show_version(wanted: bool) -> None:
    if wanted:
        from qmart import __version__, _native

        typer.echo(f"qmart {__version__} (native, {_native.instruction_set()})")
        raise typer.Exit


@app.callback()
def _qmart(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version and the instruction set in use.",
        ),
    ] = False,
) -> None:
    """Arbitrage-free price intervals from option quotes, with the hedges that prove them."""


def run(arguments: Sequence[str]) -> int:
    command = typer.main.get_command(app)
    try:
        # Not command.main(), which gives a closed pipe the status of a failure.
        with command.make_context("qmart", list(arguments) or ["--help"]) as context, ticking():
            return int(command.invoke(context))
    except typer.Exit as stop:
        return stop.exit_code
    except typer.TyperException as error:
        where = getattr(getattr(error, "ctx", None), "command_path", "qmart")
        complain(f"{error.format_message()} (see '{where} --help')")
        return ExitStatus.BAD_INPUT
    except ValueError as error:
        complain(str(error))
        return ExitStatus.BAD_INPUT
    except ImportError as error:
        complain(str(error))
        return ExitStatus.FAILED
    except BrokenPipeError:
        raise
    except OSError as error:
        complain(f"{error.filename or 'input or output'}: {error.strerror}")
        return ExitStatus.FAILED if error.filename is None else ExitStatus.BAD_INPUT
    except (SolverError, MemoryError) as error:
        complain(str(error) or "out of memory")
        return ExitStatus.FAILED
