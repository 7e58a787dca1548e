"""The ``qmart`` command. Its arguments and JSON are public; its Python names are not."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from qmart.cli._status import ExitStatus

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line on ``arguments`` (by default the process's); return its exit status."""
    try:
        # Imported here so that Ctrl-C is quiet during the import too.
        from qmart.cli._app import run

        status = run(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return ExitStatus.INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would report the pipe then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitStatus.BROKEN_PIPE
    return status
